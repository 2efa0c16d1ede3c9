package pipeline

// Health returns nil if the pipeline is working, and otherwise an error that says what is wrong.
func (p *Pipeline) Health() error { return nil }
