package ingest

import "testing"

func TestGolombCodesCountUpFromASingleOne(t *testing.T) {
	r := bitReader{data: RBSP("1 010 011 00100 00111 0001000")}
	for _, want := range []int{0, 1, 2, 3, 6, 7} {
		if got := r.golomb(); got != want || r.failed {
			t.Errorf("got %d (failed: %v), want %d", got, r.failed, want)
		}
	}
}

func TestAnOverlongGolombCodeFails(t *testing.T) {
	r := bitReader{data: []byte{0, 0, 0, 0x01, 0xff, 0xff, 0xff, 0xff}}
	if got := r.golomb(); got != 0 || !r.failed {
		t.Errorf("31 leading zeros gave %d (failed: %v), want 0 and a failure", got, r.failed)
	}
}

func TestBitsPastTheEndAreZeroAndFail(t *testing.T) {
	r := bitReader{data: []byte{0xab}}
	if got := r.bits(4); got != 0xa || r.failed {
		t.Errorf("got %#x (failed: %v), want 0xa", got, r.failed)
	}
	if got := r.bits(8); got != 0xb0 || !r.failed {
		t.Errorf("got %#x (failed: %v), want 0xb0 and a failure", got, r.failed)
	}
}

func TestOnlyAThreeAfterTwoZerosIsAnEmulationPreventionByte(t *testing.T) {
	tests := []struct {
		name   string
		reader bitReader
		want   int
	}{
		{name: "after two zeros", reader: newNALReader([]byte{0, 0, 3, 1, 2}), want: 0x00000102},
		{name: "after one zero", reader: newNALReader([]byte{1, 0, 3, 1}), want: 0x01000301},
		{name: "after another", reader: newNALReader([]byte{0, 0, 3, 3, 1}), want: 0x00000301},
		{name: "outside a NAL unit", reader: bitReader{data: []byte{0, 0, 3, 1}}, want: 0x00000301},
	}
	for _, test := range tests {
		if got := test.reader.bits(32); got != test.want {
			t.Errorf("%s: got %#08x, want %#08x", test.name, got, test.want)
		}
	}
}
