version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, unconvert, unparam]
  settings:
    errcheck:
      # Closing what was only read, and printing to the terminal.
      exclude-functions:
        - (io.Closer).Close
        - (*os.File).Close
        - (*net.conn).Close
        - (net.PacketConn).Close
        - (*database/sql.Rows).Close
        - (*example.org/mpsd/internal/store.Store).Close
        - golang.org/x/sys/unix.Close
        - fmt.Fprintf
        - fmt.Fprintln
        - os.Remove
        - os.RemoveAll
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
