package dialect

import (
	"bytes"
	"encoding/json"
	"runtime"
	"strings"
	"testing"

	"pagegate/internal/wire/query"
)

func inBody(style query.SortStyle) *Dialect {
	return REST(Dialect{InBody: true, Sorting: query.Sorting{SortStyle: style}}, Spellings{Size: {"page.size", "size"}, Skip: {"from"}, Sort: {"sort"}})
}

// FuzzBody writes a fetch into a body, and must read that very fetch from it again.
func FuzzBody(f *testing.F) {
	for _, seed := range []string{`{}`, `{ "size":9 , "q":[1], "from":null }`, `{"page":{"size":"2","x":1},"sort":["a",{"b":{"order":"desc"}}]}`, `{"page":null,"sort":{"a":-1}}`, `{"sort":"a"}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, style := range []query.SortStyle{query.Suffix, query.Repeated, query.Keyed, query.Objects} {
			d := inBody(style)
			b, err := d.ReadBody("application/json", raw)
			if err != nil {
				continue
			}
			q, _ := b.Join(d.Parse(""))
			terms, err := d.Sorting.Parse(q.SortValues(), "")
			if err != nil || len(q.Values(Size)) > 1 {
				continue
			}
			fetch := Request{Query: q}.Sorted(append(terms, query.Term{Column: "id"}), len(terms)).Limited(7).At(3)
			written, url := b.Write(nil, fetch.Query)
			again, err := d.ReadBody("application/json", written)
			if err != nil && strings.Contains(err.Error(), "more than") {
				continue
			} else if err != nil || url != "" || !json.Valid(written) || again.ID != b.ID {
				t.Fatalf("%s: wrote %s and %q, %v", style, written, url, err)
			}
			q, _ = again.Join(d.Parse(""))
			sorts := q.SortValues()
			if strings.Join(q.Values(Size), ",") != "7" || q.Value(Skip) != "3" || !strings.Contains(sorts[len(sorts)-1], "id") {
				t.Fatalf("%s: wrote %s", style, written)
			}
		}
	})
}

func TestALargeBodyTakesASmallMultipleOfItsSize(t *testing.T) {
	const size = 16 << 20
	for _, raw := range [][]byte{
		[]byte(`{"q":[` + strings.Repeat("0,", size/2) + `0]}`),
		[]byte(`{` + strings.Repeat(`"a":0,`, size/6) + `"b":0}`),
		[]byte(`{"sort":[` + strings.Repeat(`"a",`, size/4) + `"a"]}`),
		[]byte(`{"sort":[` + strings.Repeat(`"a",`, maxValue/5) + `"a"],"` + strings.Repeat("n", size) + `":0}`),
		bytes.Repeat([]byte("a&"), size/2),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		d := inBody(query.Repeated)
		if b, err := d.ReadBody(FormType, raw); err == nil {
			q, _ := b.Join(d.Parse(""))
			b.Write(make([]byte, 0, b.Len()), Request{Query: q}.Limited(1).Query)
		}
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 2*size {
			t.Errorf("%.20s takes %d bytes", raw, after.TotalAlloc-before.TotalAlloc)
		}
	}
}
