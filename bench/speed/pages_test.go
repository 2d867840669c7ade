//go:build bench

package speed

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

var (
	statuses = []string{"active", "closed", "draft", "pending"}
	// All of one length, which keeps rows near 220 bytes.
	words = strings.Fields("amber birch cedar delta ember flint grove heron inlet larch maple north olive pearl quill ridge")
	// As they stand in JSON.
	hardWords = strings.Fields(`plain ordinary sentence between \"quoted\" line\nbreak C:\\temp caf\u00e9 \ud83d\ude00 Größe naïve страница 日本語 📚`)
)

// status and id place the rows of a collection of two pages in status,id order.
func (s scenario) status(position int) string {
	return statuses[position*len(statuses)/(2*s.rows)]
}

// id is JSON text. Integers start again with each status, so that the keys of
// a page do not simply ascend. Any order of GUIDs is some collation's.
func (s scenario) id(position int) string {
	if s.guids {
		h := sha256.Sum256([]byte(strconv.Itoa(position)))
		return fmt.Sprintf(`"%x-%x-%x-%x-%x"`, h[:4], h[4:6], h[6:8], h[8:10], h[10:16])
	}
	group := position * len(statuses) / (2 * s.rows)
	start := (group*2*s.rows + len(statuses) - 1) / len(statuses)
	return strconv.Itoa(100_000 + (position-start)*len(statuses) + group)
}

// ids are those of the first or the second page.
func (s scenario) ids(second bool) []string {
	ids := make([]string, s.rows)
	for i := range ids {
		ids[i] = s.id(pick(second, s.rows, 0) + i)
	}
	return ids
}

// page is a body with a row of eight fields for each id.
func (s scenario) page(ids []string, start int, origin string) []byte {
	random := rand.New(rand.NewPCG(1, uint64(start)))
	text := func(from []string, count int) string {
		chosen := make([]string, count)
		for i := range chosen {
			chosen[i] = from[random.IntN(len(from))]
		}
		return strings.Join(chosen, " ")
	}
	body := []byte(`{"value":[`)
	for i, id := range ids {
		body = fmt.Appendf(body,
			`{"id":%s,"title":"%s","status":"%s","price":%d.%02d,"quantity":%d,"inStock":%t,"updated":"2025-03-%02dT10:%02d:00Z","summary":"%s"},`,
			id, text(words, 3), s.status(start+i), random.IntN(500), random.IntN(100), random.IntN(1000), random.IntN(2) == 0,
			1+random.IntN(28), random.IntN(60), text(pick(s.longText, hardWords, words), pick(s.longText, 180, 12)))
	}
	body[len(body)-1] = ']'
	if s.dab {
		body = fmt.Appendf(body, `,"nextLink":"http://%s%s?$first=%d&$orderby=status,id&$after=%x"`,
			origin, s.path(), s.rows, sha256.Sum256([]byte(ids[len(ids)-1])))
	}
	return append(body, '}')
}

// writePages writes the files among which the origin chooses.
func (s scenario) writePages(t *testing.T, root, origin string) {
	// The first row's twin opens the second status, so the page is in order and
	// the two are not neighbours.
	withDuplicate := s.ids(false)
	withDuplicate[(s.rows+1)/2] = withDuplicate[0]

	seam := max(s.rows-4, 0)

	folder := filepath.Join(root, s.path())
	check(t, os.MkdirAll(folder, 0o700))
	for name, body := range map[string][]byte{
		"first":     s.page(s.ids(false), 0, origin),
		"second":    s.page(s.ids(true), s.rows, origin),
		"seam":      s.page(append(s.ids(false)[seam:], s.ids(true)...), seam, origin),
		"duplicate": s.page(withDuplicate, 0, origin),
	} {
		if s.gzip {
			// With no plain file beside it, only the compressed one can be served.
			name, body = name+".gz", compress(t, body)
		}
		check(t, os.WriteFile(filepath.Join(folder, name), body, 0o600))
	}
}

func compress(t *testing.T, body []byte) []byte {
	var compressed bytes.Buffer
	w := gzip.NewWriter(&compressed)
	_, err := w.Write(body)
	check(t, err)
	check(t, w.Close())
	return compressed.Bytes()
}
