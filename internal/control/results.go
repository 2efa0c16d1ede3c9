package control

import (
	"os"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/wire"
)

// resultFiles holds the memory for the results in each slot of the vision tasks. This process makes it, so that it
// outlives a media process.
type resultFiles struct {
	results []*wire.Results
	files   []*os.File
}

func createResults(slots int) (resultFiles, error) {
	var r resultFiles
	for range slots {
		results, file, err := wire.Create[wire.Results]()
		if err != nil {
			closeAll(r.files)
			return resultFiles{}, err
		}
		r.results = append(r.results, results)
		r.files = append(r.files, file)
	}
	return r, nil
}

// clearForNew clears the slots of the vision tasks that are only in next, which earlier tasks may have used.
func (r resultFiles) clearForNew(running, next *config.Config) {
	for _, v := range next.Vision {
		if running.VisionIndex(v.Name) < 0 {
			r.results[v.Slot].Clear()
		}
	}
}

// programMemory is what a hard task's program reads. It serves each start of that program.
type programMemory struct {
	page *wire.Job
	// files are the read-only descriptors of the page, and then of each input.
	files []*os.File
}

// forProgram returns the memory for a program with the given inputs. The caller must close its files.
func (r resultFiles) forProgram(cfg *config.Config, inputs []string) (*programMemory, error) {
	page, pageFile, err := wire.Create[wire.Job]()
	if err != nil {
		return nil, err
	}
	defer pageFile.Close()
	files := []*os.File{pageFile}
	for _, name := range inputs {
		files = append(files, r.files[cfg.Vision[cfg.VisionIndex(name)].Slot])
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
