//go:build !amd64 || purego

package page

func markStops(dst, b []byte) { markStopsPortably(dst, b) }
