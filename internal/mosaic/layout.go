package mosaic

import (
	"image"
	"math"
)

// These are the greatest widths, in pixels, of the mosaic and of one tile.
const (
	maxWidth     = 1280
	maxCellWidth = 640
)

// Columns returns the width of the grid for n tiles, which fill it row by row.
func Columns(n int) int { return max(int(math.Ceil(math.Sqrt(float64(n)))), 1) }

// grid divides the mosaic into equal cells of about 16:9.
type grid struct {
	columns, rows int
	cellSize      image.Point
}

// gridFor returns the grid for a number of tiles. With no tiles it still has one cell.
func gridFor(tiles int) grid {
	columns := Columns(tiles)
	width := even(min(maxWidth/columns, maxCellWidth))
	return grid{
		columns:  columns,
		rows:     max((tiles+columns-1)/columns, 1),
		cellSize: image.Pt(width, even(width*9/16)),
	}
}

func (g grid) bounds() image.Rectangle {
	return image.Rect(0, 0, g.columns*g.cellSize.X, g.rows*g.cellSize.Y)
}

// cell returns the place of tile i.
func (g grid) cell(i int) image.Rectangle {
	column := i % g.columns
	row := i / g.columns
	return rectAt(image.Pt(column*g.cellSize.X, row*g.cellSize.Y), g.cellSize)
}

// letterbox returns the largest rectangle in the middle of a cell that has the proportions of a picture.
func letterbox(cell image.Rectangle, width, height int) image.Rectangle {
	scale := min(float64(cell.Dx())/float64(width), float64(cell.Dy())/float64(height))
	scaled := func(length int) int { return even(int(math.Round(float64(length) * scale))) }
	size := image.Pt(scaled(width), scaled(height))
	spare := cell.Size().Sub(size)
	offset := image.Pt(even(spare.X/2), even(spare.Y/2))
	return rectAt(cell.Min.Add(offset), size)
}

func rectAt(corner, size image.Point) image.Rectangle {
	return image.Rectangle{Min: corner, Max: corner.Add(size)}
}

// even rounds down to an even number. Cells and pictures have even corners, because in 4:2:0 each square of four pixels
// shares its colour.
func even(n int) int { return n &^ 1 }
