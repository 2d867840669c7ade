//go:build e2e

package e2e

import (
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"testing"

	"pagegate/internal/testonly/rig"
)

func TestAGigabytePassesEachWayInConstantMemory(t *testing.T) {
	const size = 1 << 30
	file := func() io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }
	describe := func(r io.Reader) string {
		sum := crc32.NewIEEE()
		n, err := io.Copy(sum, r)
		return fmt.Sprint(n, " bytes, checksum ", sum.Sum32(), ", error ", err)
	}
	uploaded := make(chan string, 1)
	up := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		uploaded <- describe(r.Body)
		_, _ = io.Copy(w, file())
	}))
	defer up.Close()
	gate := rig.StartPagegate(t, fmt.Sprintf("upstreams: {up: {url: %q, dialect: odata}}", up.URL))

	resp, err := http.Post(gate.URL+"/file", "application/octet-stream", file())
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if want, there, back := describe(file()), <-uploaded, describe(resp.Body); there != want || back != want {
		t.Errorf("sent %s; the upstream got %s, and the client %s", want, there, back)
	}
	peak := gate.PeakMemory()
	if t.Logf("peak memory: %d MiB", peak>>20); peak > 64<<20 {
		t.Error("the bodies did not stream")
	}
}
