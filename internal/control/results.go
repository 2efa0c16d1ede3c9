package control

import (
	"os"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/wire"
)

// resultFiles holds the memory for the results of each vision task. This process makes it, so that it outlives a media
// process.
type resultFiles struct {
	cfg *config.Config
	// files is in the order of the vision tasks.
	files []*os.File
}

func createResults(cfg *config.Config) (resultFiles, error) {
	r := resultFiles{cfg: cfg}
	for range cfg.Vision {
		_, file, err := wire.Create[wire.Results]()
		if err != nil {
			closeAll(r.files)
			return resultFiles{}, err
		}
		r.files = append(r.files, file)
	}
	return r, nil
}

// forProgram returns a new page for a hard task's jobs, and the descriptors from which its program reads that page and
// then each of its inputs. The caller closes those.
func (r resultFiles) forProgram(inputs []string) (page *wire.Job, readOnly []*os.File, err error) {
	page, pageFile, err := wire.Create[wire.Job]()
	if err != nil {
		return nil, nil, err
	}
	defer pageFile.Close()
	files := []*os.File{pageFile}
	for _, name := range inputs {
		files = append(files, r.files[r.cfg.VisionIndex(name)])
	}
	for _, file := range files {
		view, err := wire.ReadOnly(file)
		if err != nil {
			closeAll(readOnly)
			return nil, nil, err
		}
		readOnly = append(readOnly, view)
	}
	return page, readOnly, nil
}

func closeAll(files []*os.File) {
	for _, file := range files {
		file.Close()
	}
}
