package rtsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.org/mpsd/internal/testkit"
)

// script is a server that sends its next text for each message of the client's, and is silent when it has none left.
type script struct {
	texts  []string
	reader *Reader
	start  time.Time
	// heard has each of the client's messages, after the seconds since the start.
	heard []string
}

func (s *script) Write(message []byte) (int, error) {
	s.heard = append(s.heard, fmt.Sprintf("%g %s", time.Since(s.start).Seconds(), message))
	if len(s.texts) > 0 {
		text := s.texts[0]
		s.texts = s.texts[1:]
		s.reader.Take(copy(s.reader.Room(), text), discard{})
	}
	return len(message), nil
}

// play has a client play from a script for some time, which must be inside a synctest bubble.
func play(t testing.TB, length time.Duration, texts ...string) (*script, error) {
	s := &script{texts: texts, reader: NewReader(), start: time.Now()}
	c := NewClient(mustParse(t, "rtsp://user:secret@cam/live"), s, s.reader)
	defer c.Teardown()
	ctx := context.Background()
	sdp, err := c.Describe(ctx)
	if err != nil {
		return s, err
	}
	if _, err := c.Setup(ctx, Track{Control: sdp}, Offer{Carrier: TCP}); err != nil {
		return s, err
	}
	if err := c.Play(ctx); err != nil {
		return s, err
	}
	return s, c.Attend(ctx, time.Now().Add(length))
}

// expect checks that each message of the client's matches a pattern from its start.
func (s *script) expect(t *testing.T, patterns ...string) {
	t.Helper()
	matches := func(heard, pattern string) bool { return regexp.MustCompile(`(?s)^` + pattern).MatchString(heard) }
	if !slices.EqualFunc(s.heard, patterns, matches) {
		t.Errorf("the server heard\n%s\nwant %q", strings.Join(s.heard, ""), patterns)
	}
}

func answer(status string, headers ...string) string {
	return strings.Join(slices.Concat([]string{"RTSP/1.0 " + status}, headers, []string{"", ""}), "\r\n")
}

var (
	ok        = answer("200 OK")
	public    = answer("200 OK", "Public: PLAY, GET_PARAMETER")
	described = answer("200 OK", "Content-Base: rtsp://cam/base/", "Content-Length: 5") + "video"
	setUp     = answer("200 OK", "Session: 7 ; Timeout=5")
	handshake = []string{"0 OPTIONS", "0 DESCRIBE", "0 SETUP", "0 PLAY"}
)

func challenge(rest string) string {
	return answer("401", `WWW-Authenticate: Digest realm="r", nonce=`+rest)
}

func TestASessionIsKeptAliveWhateverTheServerReplies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, err := play(t, 7*time.Second, public, answer("100 Continue")+described, setUp, ok, "", answer("400"))
		testkit.Must(t, err)
		s.expect(t,
			"0 OPTIONS rtsp://cam/live RTSP/1.0\r\nCSeq: 1\r\n",
			"0 DESCRIBE rtsp://cam/live ",
			"0 SETUP rtsp://cam/base/video .*Transport: RTP/AVP/TCP;",
			"0 PLAY rtsp://cam/base/ .*Session: 7\r\n",
			"2 GET_PARAMETER .*Session: 7\r\n", "4 GET_PARAMETER", "6 OPTIONS .*Session: 7\r\n",
			"7 TEARDOWN rtsp://cam/base/ .*CSeq: 8\r\n")
	})
}

func TestALoginMayBeAskedForAtAnyStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, err := play(t, 3*time.Second,
			answer("501"), described, challenge("a"), setUp, ok, challenge("b, stale=true"), ok, challenge("c"), ok)
		testkit.Must(t, err)
		s.expect(t, "0 OPTIONS", "0 DESCRIBE", "0 SETUP", `0 SETUP.*nonce="a", uri="rtsp://cam/base/video"`,
			`0 PLAY.*nonce="a"`, `2 OPTIONS.*nonce="a"`, `2 OPTIONS.*nonce="b"`, "3 TEARDOWN", `3 TEARDOWN.*nonce="c"`)
	})
}

func TestASessionMayBeNamedEarlyAndATrackByAnotherHost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		early := answer("200", "Session: 7", "Content-Length: 14") + "rtsp://inner/v"
		s, err := play(t, time.Second, ok, early, answer("404"), ok, ok)
		testkit.Must(t, err)
		s.expect(t, "0 OPTIONS", "0 DESCRIBE", "0 SETUP rtsp://cam/v .*Session: 7", "0 SETUP rtsp://inner/v ",
			"0 PLAY.*Session: 7", "1 TEARDOWN")
	})
}

func TestAWrongPasswordIsTriedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, err := play(t, time.Second, challenge("a"), challenge("b"))
		if refusal, refused := errors.AsType[*StatusError](err); !refused || refusal.Code != 401 {
			t.Errorf("got %v, want the status 401", err)
		}
		s.expect(t, "0 OPTIONS", "0 OPTIONS.*Authorization")
	})
}

func TestTheServersRequestsAreAnswered(t *testing.T) {
	tests := []struct{ method, wantStatus, wantErr string }{
		{method: "ANNOUNCE", wantStatus: "200"},
		{method: "X_PING", wantStatus: "501"},
		{method: "TEARDOWN", wantStatus: "200", wantErr: errEnded.Error()},
		{method: "REDIRECT", wantStatus: "200", wantErr: "the server redirects to rtsp://cam/new"},
	}
	for _, test := range tests {
		synctest.Test(t, func(t *testing.T) {
			request := test.method + " * RTSP/1.0\r\nCSeq: 9\r\nLocation: /new\r\nContent-Length: 1\r\n\r\n$"
			s, err := play(t, time.Second, ok, described, setUp, ok+request)
			if test.wantErr == "" && err != nil || test.wantErr != "" && fmt.Sprint(err) != test.wantErr {
				t.Errorf("%s: got the error %v, want %q", test.method, err, test.wantErr)
			}
			s.expect(t, append(handshake, "0 RTSP/1.0 "+test.wantStatus+".*CSeq: 9\r\n", ". TEARDOWN")...)
		})
	}
}

func TestAnyStepMayRedirect(t *testing.T) {
	replies := []string{ok, described, setUp, ok}
	for step := range replies {
		synctest.Test(t, func(t *testing.T) {
			_, err := play(t, time.Second, append(replies[:step:step], answer("302", "Location: rtsp://other/b"))...)
			if redirect, ok := errors.AsType[*RedirectError](err); !ok || redirect.To.User() != nil {
				t.Errorf("step %d: got %v, want a redirect with no login", step, err)
			}
		})
	}
}

func TestASilentServerIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := play(t, time.Second, ok)
		if want := "the server has not answered DESCRIBE in 20s"; fmt.Sprint(err) != want {
			t.Errorf("got %v, want %q", err, want)
		}
	})
}

func TestAClosedConnectionEndsTheWait(t *testing.T) {
	reader := NewReader()
	reader.End(io.EOF)
	_, err := NewClient(mustParse(t, "rtsp://cam"), io.Discard, reader).Describe(t.Context())
	if !errors.Is(err, errClosed) {
		t.Errorf("got %v, want %v", err, errClosed)
	}
}

// FuzzClient holds that no reply makes the client panic, hang, break the form of a request or show its password.
func FuzzClient(f *testing.F) {
	transport := "Transport: RTP/AVP;interleaved=0-1;source=a;server_port=1-2;destination=239.0.0.1;port=2"
	f.Add(strings.Join([]string{public, challenge("a, qop=auth"), described, setUp, ok, answer("400")}, "|"))
	f.Add(strings.Join([]string{ok, ok, answer("200", transport), answer("302", "Location: rtsp://a:1/b")}, "|"))
	f.Add("REDIRECT * RTSP/1.0\nCSeq: 1\nLocation: /a\n\n")
	const firstLine = `([A-Z_]+ [!-~]+ RTSP/1.0|RTSP/1.0 [ -~]+)`
	wellFormed := regexp.MustCompile(`^[\d.e+]+ ` + firstLine + `(\r\n[\w-]+: [^\r\n]+)+\r\n\r\n$`)
	f.Fuzz(func(t *testing.T, texts string) {
		synctest.Test(t, func(t *testing.T) {
			s, _ := play(t, 3*time.Second, strings.Split(texts, "|")...)
			for _, heard := range s.heard {
				leaks := strings.Contains(heard, "secret") && !strings.Contains(texts, "secret")
				if leaks || !wellFormed.MatchString(heard) {
					t.Errorf("the client sent %q", heard)
				}
			}
		})
	})
}
