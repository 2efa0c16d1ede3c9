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

// programMemory is what a hard task's program reads. It serves each start of that program.
type programMemory struct {
	page *wire.Job
	// files are the read-only descriptors of the page, and then of each input.
	files []*os.File
}

// forProgram returns the memory for a program with the given inputs. The caller must close its files.
func (r resultFiles) forProgram(inputs []string) (*programMemory, error) {
	page, pageFile, err := wire.Create[wire.Job]()
	if err != nil {
		return nil, err
	}
	defer pageFile.Close()
	files := []*os.File{pageFile}
	for _, name := range inputs {
		files = append(files, r.files[r.cfg.VisionIndex(name)])
	}
	memory := &programMemory{page: page}
	for _, file := range files {
		view, err := wire.ReadOnly(file)
		if err != nil {
			closeAll(memory.files)
			return nil, err
		}
		memory.files = append(memory.files, view)
	}
	return memory, nil
}

func closeAll(files []*os.File) {
	for _, file := range files {
		file.Close()
	}
}
