package server

import (
	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
)

type services struct{}

func (s *server) openStore() error                                { return nil }
func (s *server) startServices() error                            { return nil }
func (s *server) stopServices()                                   {}
func (s *server) closeServices() error                            { return nil }
func (s *server) recordFrame(string, *ingest.Frame)               {}
func (s *server) recordEvent(report.Event)                        {}
func (s *server) recordInterval(report.Interval, []report.Stream) {}
