package rt

import "testing"

func TestAWakerNeverBlocksAndLosesNoWakeUp(t *testing.T) {
	w, err := NewWaker()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	for calls := range 100 {
		for range calls + 1 {
			w.Wake()
		}
		<-w.Woken()
	}
}
