package ingest

import (
	"cmp"
	"math/bits"
	"slices"
)

// These limits are those of sections 7.4.3.2.1 and A.4 of H.265.
const (
	h265MaxReferences    = 16
	h265MaxShortTermSets = 64
	h265MaxLongTerm      = 32
)

// h265Reference is a picture that a decoder must keep.
type h265Reference struct {
	value int
	// used is set if the current picture may be predicted from it. Otherwise it is kept for a later one.
	used bool
}

// h265ReferenceList has a fixed size, so that reading a slice header allocates nothing.
type h265ReferenceList struct {
	entries [h265MaxReferences]h265Reference
	length  int
}

func (l *h265ReferenceList) all() []h265Reference { return l.entries[:l.length] }

// add fails the reader if the list is full.
func (l *h265ReferenceList) add(r *bitReader, reference h265Reference) {
	if l.length == len(l.entries) {
		r.failed = true
		return
	}
	l.entries[l.length] = reference
	l.length++
}

// h265ReferenceSets holds what an SPS offers its slices to choose their reference pictures from.
type h265ReferenceSets struct {
	shortTerm   []h265ReferenceList
	hasLongTerm bool
	longTerm    []h265Reference
}

// readH265ReferenceSets reads an SPS from log2_min_luma_coding_block_size_minus3 to the end of its long-term pictures.
// It returns nil if it cannot.
func readH265ReferenceSets(r *bitReader, orderBits int) *h265ReferenceSets {
	skipH265CodingTools(r)
	sets := new(h265ReferenceSets)
	count := r.golomb()
	if count > h265MaxShortTermSets {
		return nil
	}
	for range count {
		sets.shortTerm = append(sets.shortTerm, sets.readShortTermSet(r, false))
	}
	if sets.hasLongTerm = r.flag(); sets.hasLongTerm {
		if count = r.golomb(); count > h265MaxLongTerm {
			return nil
		}
		for range count {
			sets.longTerm = append(sets.longTerm, readH265LongTerm(r, orderBits))
		}
	}
	if r.failed {
		return nil
	}
	return sets
}

// skipH265CodingTools passes over the part of an SPS that comes between its buffer sizes and its reference pictures.
func skipH265CodingTools(r *bitReader) {
	r.skipGolombs(6) // Skip the sizes of the coding and transform blocks, and the depths of the transforms.
	if scalingListEnabled := r.flag(); scalingListEnabled && r.flag() {
		skipH265ScalingLists(r)
	}
	r.skip(2) // Skip amp_enabled_flag and sample_adaptive_offset_enabled_flag.
	if pcmEnabled := r.flag(); pcmEnabled {
		r.skip(8)        // Skip the depths of the samples.
		r.skipGolombs(2) // Skip the sizes of the blocks.
		r.skip(1)        // Skip pcm_loop_filter_disabled_flag.
	}
}

// skipH265ScalingLists passes over scaling_list_data, which is in section 7.3.4.
func skipH265ScalingLists(r *bitReader) {
	// The two largest sizes have a DC coefficient besides their 64.
	for _, size := range [...]struct{ matrices, coefficients int }{{6, 16}, {6, 64}, {6, 65}, {2, 65}} {
		for range size.matrices {
			if explicit := r.flag(); explicit {
				r.skipGolombs(size.coefficients)
			} else {
				r.golomb() // Skip scaling_list_pred_matrix_id_delta.
			}
		}
	}
}

// readShortTermSet reads st_ref_pic_set, which is in section 7.3.7. The set follows those that have been read so far.
func (s *h265ReferenceSets) readShortTermSet(r *bitReader, inSlice bool) (set h265ReferenceList) {
	if predicted := len(s.shortTerm) > 0 && r.flag(); predicted {
		back := 1
		if inSlice {
			back += r.golomb()
		}
		if back > len(s.shortTerm) {
			r.failed = true
			return set
		}
		return readH265PredictedSet(r, &s.shortTerm[len(s.shortTerm)-back])
	}

	before := r.golomb()
	after := r.golomb()
	for _, side := range [...]struct{ count, direction int }{{before, -1}, {after, 1}} {
		distance := 0
		for i := 0; i < side.count && !r.failed; i++ {
			distance += side.direction * (r.golomb() + 1)
			set.add(r, h265Reference{value: distance, used: r.flag()})
		}
	}
	return set
}

// readH265PredictedSet reads a set that is given as another one, moved by some distance. See section 7.4.8.
func readH265PredictedSet(r *bitReader, base *h265ReferenceList) (set h265ReferenceList) {
	negative := r.flag()
	shift := r.golomb() + 1
	if negative {
		shift = -shift
	}
	for i := range base.length + 1 {
		distance := shift // The last candidate is the picture to which the base belongs.
		if i < base.length {
			distance += base.entries[i].value
		}
		used := r.flag()
		if kept := used || r.flag(); kept && distance != 0 {
			set.add(r, h265Reference{value: distance, used: used})
		}
	}
	// A set that is predicted from this one needs its order: first the earlier pictures, and on each side the nearest.
	slices.SortFunc(set.all(), func(a, b h265Reference) int {
		if a.value < 0 && b.value < 0 {
			return cmp.Compare(b.value, a.value)
		}
		return cmp.Compare(a.value, b.value)
	})
	return set
}

// readShortTerm reads the part of a slice header that gives or chooses its short-term set.
func (s *h265ReferenceSets) readShortTerm(r *bitReader) h265ReferenceList {
	if fromSPS := r.flag(); !fromSPS {
		return s.readShortTermSet(r, true)
	}
	return readH265Choice(r, s.shortTerm)
}

// readLongTerm reads the part of a slice header that lists its long-term pictures.
func (s *h265ReferenceSets) readLongTerm(r *bitReader, orderBits int) (list h265ReferenceList) {
	if !s.hasLongTerm {
		return list
	}
	fromSPS := 0
	if len(s.longTerm) > 0 {
		fromSPS = r.golomb()
	}
	total := fromSPS + r.golomb()
	for i := 0; i < total && !r.failed; i++ {
		if i < fromSPS {
			list.add(r, readH265Choice(r, s.longTerm))
		} else {
			list.add(r, readH265LongTerm(r, orderBits))
		}
		if deltaPOCMSBPresent := r.flag(); deltaPOCMSBPresent {
			r.golomb() // Skip delta_poc_msb_cycle_lt.
		}
	}
	return list
}

func readH265LongTerm(r *bitReader, orderBits int) h265Reference {
	low := r.bits(orderBits)
	return h265Reference{value: low, used: r.flag()}
}

// readH265Choice reads an index that has just enough bits for the options, and returns that option.
func readH265Choice[T any](r *bitReader, options []T) (chosen T) {
	if len(options) > 0 {
		if i := r.bits(bits.Len(uint(len(options) - 1))); i < len(options) {
			return options[i]
		}
	}
	r.failed = true
	return chosen
}
