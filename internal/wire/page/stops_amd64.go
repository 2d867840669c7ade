//go:build !purego

package page

import "golang.org/x/sys/cpu"

// markStops takes a whole number of blocks. FuzzMarkStops holds it equal to the portable one.
func markStops(dst, b []byte) {
	if cpu.X86.HasAVX2 {
		markStopsAVX2(dst[:len(b)/8], b)
	} else {
		markStopsPortably(dst, b)
	}
}

//go:noescape
func markStopsAVX2(dst, b []byte)
