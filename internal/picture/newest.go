package picture

import "time"

// Newest holds the newest picture that its owner has not taken, and counts those that were passed over. It is not safe
// for concurrent use. The zero value is empty.
type Newest struct {
	picture Picture
	skipped uint64
}

// Put retains a picture, and reports whether that has passed over another.
func (n *Newest) Put(p Picture) (skipped bool) {
	skipped = n.Drop()
	p.Retain()
	n.picture = p
	return skipped
}

// Drop passes over the picture, and reports whether there was one.
func (n *Newest) Drop() (skipped bool) {
	if n.picture.Picture == nil {
		return false
	}
	n.picture.Release()
	n.picture = Picture{}
	n.skipped++
	return true
}

// ReleasedAt returns the release time of the picture's frame, if there is a picture.
func (n *Newest) ReleasedAt() (time.Duration, bool) {
	return n.picture.ReleasedAt, n.picture.Picture != nil
}

// Take returns the picture, which the caller must release, and how many were passed over since the last one was taken.
func (n *Newest) Take() (p Picture, skipped uint64, ok bool) {
	if n.picture.Picture == nil {
		return Picture{}, 0, false
	}
	p = n.picture
	skipped = n.skipped
	*n = Newest{}
	return p, skipped, true
}
