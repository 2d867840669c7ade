package page

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"pagegate/internal/wire/value"
)

var odata = Layout{Rows: []Path{{"value"}}, Next: []Path{{"@odata.nextLink"}}, Annotated: true}.Compile()

// collector keeps each row's span and its one column.
type collector struct {
	rows []Span
	ids  []string
}

func (c *collector) Row(at Span, cells []value.Value) {
	c.rows, c.ids = append(c.rows, at), append(c.ids, string(cells[0]))
}

func alloc(n int) []byte { return make([]byte, 0, n) }

// FuzzScan holds the scan to encoding/json: in what is valid, in what it finds, and in what an edit leaves.
func FuzzScan(f *testing.F) {
	const padding = `,"padding":"so that the fast path runs"}`
	for _, seed := range []string{
		`{"value":[]}`, `{"value":[{"id":1},{"id":2}`, `[]`, `{"value":[],"value":[]}`, `{"value":[1,null,[],{}, { }]}`, "\ufeff {\"value\":[]} ",
		`{"@odata.nextLink":null,"value":[{"id":1,"id":2}]}`, `{"value":[],"@odata.nextLink":"a\u0026"}`,
		`{"value":[{"id":1,"a":"\"\u00e9"},{"id":-0.5e+3,"a":true},{"a":{"id":1},"\u0069d":"x"}]` + padding,
		`{"value":[{"id": 1 , "a long member name, past sixteen":2},{"id":  2 , "a long member name, past sixteeN":3}]` + padding,
		`{"value":[{"id":1},{"id":01}]` + padding, `{"value":[{"id":1},{"id":1,}]` + padding, `{"value":[{"id":1},{"id":}]` + padding,
		`{"value":[{"id":"a"},{"id":"` + "\x1f" + `"}]` + padding, `{"value":[{"id":1.},{"id":"\x"}]}`, `{"value":[{"id":1} {"id":1}]}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var p Page
		var c collector
		err := p.Scan(bytes.Clone(body), &Options{Envelope: odata, MaxDepth: 10000, Columns: []string{"id"}, Visitor: &c})
		body = bytes.TrimPrefix(body, bom)
		if !json.Valid(body) {
			if err == nil || errors.Is(err, ErrNoRows) {
				t.Fatalf("invalid JSON passes: %v", err)
			}
			return
		}
		var envelope map[string]json.RawMessage
		var rows []json.RawMessage
		isPage := json.Unmarshal(body, &envelope) == nil && json.Unmarshal(envelope["value"], &rows) == nil && rows != nil
		switch {
		case err != nil && (strings.Contains(err.Error(), "twice") || strings.Contains(err.Error(), "not a string")):
			return
		case !isPage && errors.Is(err, ErrNoRows):
			return
		case !isPage || err != nil || p.Rows != len(rows) || len(c.ids) != len(rows):
			t.Fatalf("found %d rows, %v; encoding/json finds %d", p.Rows, err, len(rows))
		}
		for i, raw := range rows {
			var row map[string]json.RawMessage
			if _ = json.Unmarshal(raw, &row); c.ids[i] != string(row["id"]) {
				t.Errorf("row %d has the id %s, want %s", i, c.ids[i], row["id"])
			}
		}
		if utf8.Valid(body) {
			checkEdits(t, &p, &c, envelope)
		}
	})
}

func checkEdits(t *testing.T, p *Page, c *collector, envelope map[string]json.RawMessage) {
	if cut := bytes.TrimPrefix(p.Cut(alloc, []string{"id"}, Part{p, c.rows[len(c.rows)/2:]}), bom); !json.Valid(cut) {
		t.Errorf("cut to %s", cut)
	}
	link := []string{"", `a&"b`}[p.Rows%2]
	p.SetNext(link)
	if delete(envelope, "@odata.nextLink"); link != "" {
		envelope["@odata.nextLink"] = json.RawMessage(`"a&\"b"`)
	}
	var got map[string]json.RawMessage
	edited := bytes.TrimPrefix(p.Bytes(alloc), bom)
	if err := json.Unmarshal(edited, &got); err != nil || p.Edited() && !reflect.DeepEqual(got, envelope) {
		t.Errorf("edited to %s, %v", edited, err)
	}
}

func FuzzAtom(f *testing.F) {
	for _, seed := range []string{
		`<feed/>`, `<a:feed xmlns:a="x" xml:base='http://up/'><a:entry><m:properties><d:id m:null="true"/></m:properties></a:entry><a:link rel="next" href="http://up/x"/></a:feed>`,
		`<feed><m:count>2</m:count><entry/><link rel="next" href="a"/><entry xml:base="http://up/"></entry></feed>`, `<feed><entry></feed>`, `<feed/><feed/>`, `<entry/>`,
	} {
		f.Add([]byte(seed))
	}
	o := Options{Envelope: Layout{Rows: []Path{{"d"}}, Atom: true}.Compile(), MaxDepth: 100, Columns: []string{"id"}}
	f.Fuzz(func(t *testing.T, body []byte) {
		var p Page
		var c collector
		if o.Visitor = &c; !bytes.HasPrefix(body, []byte("<")) || p.Scan(body, &o) != nil {
			return
		}
		entries := func(body []byte) int {
			var feed struct {
				Entries []struct{} `xml:"entry"`
			}
			if err := xml.Unmarshal(body, &feed); err != nil {
				t.Fatalf("%s: %v", body, err)
			}
			return len(feed.Entries)
		}
		if want := entries(body); p.Rows != want || entries(p.Cut(alloc, []string{"id"}, Part{&p, c.rows[:want/2]})) != want/2 {
			t.Fatalf("found %d entries, want %d", p.Rows, want)
		}
		p.MapLinks(func(link string) string { return link + `&"'` })
		if p.Rows > 0 {
			p.SetNext(`<&">`)
		}
		if entries(p.Bytes(alloc)) != p.Rows {
			t.Errorf("the edits changed the entries")
		}
	})
}

func TestDepthIsLimited(t *testing.T) {
	nest := func(depth int) []byte {
		return fmt.Appendf(nil, `{"value":[{"a":%s%s}]}`, strings.Repeat("[", depth-3), strings.Repeat("]", depth-3))
	}
	o := &Options{Envelope: odata, MaxDepth: 10}
	if within, beyond := new(Page).Scan(nest(10), o), new(Page).Scan(nest(11), o); within != nil || beyond == nil || !strings.Contains(beyond.Error(), "max-depth (10)") {
		t.Errorf("got %v and %v", within, beyond)
	}
}

func TestRowsWiderThanTheLeadsAreRead(t *testing.T) {
	var members strings.Builder
	for i := range 2 * maxLeads {
		fmt.Fprintf(&members, `"m%d":0,`, i)
	}
	var c collector
	body := fmt.Appendf(nil, `{"value":[{%[1]s"id":1},{%[1]s"id":2}]}`, &members)
	if err := new(Page).Scan(body, &Options{Envelope: odata, MaxDepth: 10, Columns: []string{"id"}, Visitor: &c}); err != nil || fmt.Sprint(c.ids) != "[1 2]" {
		t.Errorf("got %v, %v", c.ids, err)
	}
}

func TestEveryByteIsJudgedInEveryPlaceOfAWord(t *testing.T) {
	for c := range 256 {
		for at := range 8 {
			body := []byte(`"éaaaaaaaaaaaa"`)
			body[3+at] = byte(c)
			if got, want := skipString(body, 0) == len(body), json.Valid(body); got != want {
				t.Errorf("%q is valid: %v, want %v", body, got, want)
			}
		}
	}
}

func FuzzMarkStops(f *testing.F) {
	every := make([]byte, 256)
	for i := range every {
		every[i] = byte(i)
	}
	f.Add(every)
	f.Fuzz(func(t *testing.T, b []byte) {
		b = append(b, make([]byte, -len(b)&(blockSize-1))...)
		fast, portable, want := make([]byte, len(b)/8), make([]byte, len(b)/8), make([]byte, len(b)/8)
		markStops(fast, b)
		markStopsPortably(portable, b)
		for i, c := range b {
			if c == '"' || c == '\\' || c < ' ' {
				want[i/8] |= 1 << (i % 8)
			}
		}
		if !bytes.Equal(fast, want) || !bytes.Equal(portable, want) {
			t.Errorf("got %x and portably %x, want %x", fast, portable, want)
		}
	})
}

// A fuzzer seldom makes a body longer than a window, so every kind of value is slid across a window's edge here.
func TestValuesAcrossAWindowsEdge(t *testing.T) {
	for _, v := range []string{`123456.5e+10`, `false`, `"a\u00e9\\\""`, `"` + strings.Repeat("é", windowSize) + `"`, `1.e1`, `"\u00g9"`, `nul`, `"` + "\n" + `"`} {
		for gap := windowSize - 100; gap < windowSize; gap++ {
			var c collector
			body := fmt.Appendf(nil, `{"value":[{"a":"","id":0},{"a":"%s","id":%s},{"a":"","id":%[2]s},{"a":"%[1]s","id":0}]}`, strings.Repeat("a", gap), v)
			err := new(Page).Scan(body, &Options{Envelope: odata, MaxDepth: 10, Columns: []string{"id"}, Visitor: &c})
			if (err == nil) != json.Valid(body) || err == nil && (c.ids[1] != v || c.ids[2] != v) {
				t.Fatalf("%.20s after %d bytes: %.30q, %v", v, gap, c.ids, err)
			}
		}
	}
}
