package buffer

import (
	"math/bits"
	"sync"
	"weak"
)

// class rounds a size up in four steps for each doubling, so a buffer wastes a fifth at most.
func class(n int) (index, size int) {
	n = max(n, 2<<10)
	shift := bits.Len(uint(n-1)) - 3
	steps := (n-1)>>shift + 1 // 5 to 8
	return 4*shift + steps - 5, steps << shift
}

const (
	classes = 4 * bits.UintSize

	// A sync.Pool keeps a buffer for each processor that the others cannot get,
	// which multiplies the peak of large ones. Those share one list, whose weak
	// pointers let the collector take what is idle.
	largestSmall = 2 << 20
)

var (
	small [classes]sync.Pool
	large struct {
		sync.Mutex
		idle [classes][]weak.Pointer[[]byte]
	}
)

// take returns an empty buffer of a class's size.
func take(size int) *[]byte {
	index, _ := class(size)
	var b *[]byte
	if size <= largestSmall {
		b, _ = small[index].Get().(*[]byte)
	} else {
		large.Lock()
		for idle := &large.idle[index]; b == nil && len(*idle) > 0; *idle = (*idle)[:len(*idle)-1] {
			b = (*idle)[len(*idle)-1].Value()
		}
		large.Unlock()
	}
	if b == nil {
		b = new(make([]byte, 0, size))
	}
	return b
}

func put(b *[]byte) {
	index, size := class(cap(*b))
	if size <= largestSmall {
		small[index].Put(b)
		return
	}
	large.Lock()
	defer large.Unlock()
	large.idle[index] = append(large.idle[index], weak.Make(b))
}
