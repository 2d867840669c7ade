package proxy

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/valyala/fasthttp"
)

func blocked(kind, name string, c config, request, reply string) scenario {
	return scenario{
		name: name, config: c, request: request, reply: reply, status: 502,
		contains: `route \"items\": ` + kind + ":", metric: `violations_total{kind="` + kind + `",route="items"} 1`,
	}
}

func TestBadPagesAreBlocked(t *testing.T) {
	typed := config{route: "types: {n: decimal, at: datetime}"}
	byN := func(a, b string) string { return pageOf(`[{"id":1,"n":` + a + `},{"id":2,"n":` + b + `}]`) }
	run(t, []scenario{
		blocked("malformed", "cut short", config{}, "/Items", `{"value":[{"id":1},{"id":2}`),
		blocked("malformed", "HTML", config{}, "/Items", "200\nContent-Type: text/html\n\n<p>Sign in"),
		blocked("malformed", "empty", config{}, "/Items", "200\n\n"),
		blocked("malformed", "CSV", config{}, "/Items", "200\nContent-Type: text/csv\n\nid\n1"),
		blocked("malformed", "no rows", config{}, "/Items", `{"value":{}}`),
		blocked("malformed", "rows twice", config{}, "/Items", `{"value":[],"valu\u0065":[]}`),
		blocked("malformed", "link twice", config{}, "/Items", `{"value":[],"@nextLink":"a","@odata.nextLink":"b"}`),
		blocked("malformed", "text behind it", config{}, "/Items", `{"value":[]}{}`),
		blocked("malformed", "too deep", config{}, "/Items", `{"value":`+strings.Repeat("[", 8<<20)),
		blocked("malformed", "unknown coding", config{}, "/Items", "200\nContent-Encoding: compress\n\n{}"),
		blocked("too-large", "", config{route: "max-response-bytes: 100"}, "/Items", pageOf(ids(1, 50))),
		blocked("oversize", "the size is ignored", config{}, "/Items", pageOf(ids(1, 5000), `"@odata.nextLink":"UP/Items?$skip=5000"`)),
		blocked("oversize", "by one", dab, "/Items?$first=2", pageOf(ids(1, 3))),
		blocked("duplicate", "far apart", config{}, "/Items?$orderby=s", pageOf(`[{"s":"a","id":1},{"s":"b","id":2},{"s":"c","id":1}]`)),
		blocked("duplicate", "spelled twice", config{}, "/Items", pageOf(`[{"id":"a"},{"id":"\u0061"}]`)),
		blocked("duplicate", "1 and 1.0", config{}, "/Items", pageOf(`[{"id":1},{"id":1.0}]`)),
		blocked("duplicate", "composite", config{route: "key: [a, o/b]"}, "/Items", pageOf(`[{"a":1,"o":{"b":2}},{"o":{"b":2},"a":1}]`)),
		blocked("order", "numbers", config{}, "/Items?$orderby=n", byN("10", "9")),
		blocked("order", "descending", config{}, "/Items?$orderby=n%20desc", byN("-1e1", "-9")),
		blocked("order", "past a float64", config{}, "/Items?$orderby=n", byN("9007199254740993", "9007199254740992")),
		blocked("order", "booleans", config{}, "/Items?$orderby=n", byN("true", "false")),
		blocked("order", "declared numbers", typed, "/Items?$orderby=n", byN(`"10.00"`, `"9.5"`)),
		blocked("order", "instants", typed, "/Items?$orderby=at", pageOf(`[{"id":1,"at":"2020-01-01T10:00:00Z"},{"id":2,"at":"2020-01-01T11:00:00+02:00"}]`)),
		blocked("order", "the next term decides a tie", config{}, "/Items?$orderby=s", pageOf(`[{"s":"a","id":2},{"s":"a","id":1}]`)),
		blocked("order", "a null in the middle", config{}, "/Items?$orderby=n", pageOf(`[{"id":1,"n":1},{"id":2,"n":null},{"id":3,"n":2}]`)),
		blocked("order", "nulls at the wrong end", config{route: "nulls: last"}, "/Items?$orderby=n", byN("null", "1")),
		blocked("loop", "the link repeats the request", following, "/Items?$skiptoken=a", pageOf(ids(1, 1), `"@odata.nextLink":"UP/Items?%24skiptoken=%61"`)),
		blocked("loop", "or the first request", dab, "/Items", pageOf(ids(1, 1), `"nextLink":"UP/Items?$orderby=id&$first=100"`)),
		blocked("loop", "an empty page whose token leads nowhere", config{}, "/Items", pageOf("[]", `"@odata.nextLink":"UP/Items?$skiptoken=a"`)),
		blocked("missing-key", "", config{route: "on-violation: block"}, "/Items", pageOf(`[{"ID":1}]`)),
	})
}

func TestHealthyPagesRaiseNoAlarm(t *testing.T) {
	passes := func(name string, c config, request, rows string) scenario {
		return scenario{name: name, config: c, request: request, reply: pageOf(rows), body: pageOf(rows)}
	}
	unselected := passes("the key is not selected", config{}, "/Items?$select=name", `[{"name":"a"},{"name":"a"}]`)
	unselected.metric = `unchecked_total{reason="key-not-selected",route="items"} 1`
	run(t, []scenario{
		unselected,
		passes("a collation", config{}, "/Items?$orderby=s", `[{"s":"a","id":3},{"s":"B","id":2},{"s":"b","id":1}]`),
		passes("GUIDs in SQL Server's order", config{route: "types: {id: guid}"}, "/Items", `[{"id":"d5026a4d"},{"id":"bb55f942"}]`),
		passes("numbers in strings, undeclared", config{}, "/Items", `[{"id":"10"},{"id":"9"}]`),
		passes("keys past a float64", config{}, "/Items", `[{"id":9007199254740992},{"id":9007199254740993}]`),
		passes("1 and its string", config{}, "/Items", `[{"id":1},{"id":"1"}]`),
		passes("nulls first", config{}, "/Items?$orderby=n", `[{"id":2,"n":null},{"id":3,"n":null},{"id":1,"n":1}]`),
		passes("nulls last", config{}, "/Items?$orderby=n", `[{"id":2,"n":1},{"id":1,"n":null}]`),
		passes("nulls last turn round", config{route: "nulls: last"}, "/Items?$orderby=n%20desc", `[{"id":2,"n":null},{"id":1,"n":1}]`),
		passes("an expression hides ties", config{}, "/Items?$orderby=length(s)", `[{"id":2},{"id":1}]`),
		passes("the sort column is not selected", config{}, "/Items?$orderby=s&$select=id", `[{"id":2},{"id":1}]`),
		passes("a nested id is not the key", config{}, "/Items", `[{"o":{"id":7},"id":1},{"id":2,"o":{"id":7}}]`),
		passes("groups", config{}, "/Items?$apply=groupby((city))", `[{"city":null,"id":1},{"city":"a","id":1}]`),
		passes("a lookup sorts by a name", dataverse, "/Items?$orderby=_a_value", `[{"_a_value":"x","id":2},{"_a_value":null,"id":3},{"_a_value":"y","id":1}]`),
		passes("row bytes", config{}, "/Items", "[ {\"id\" : 1.50E+1, \"s\":\"<\\u00e9\\/é&\", \"nextLink\":\"UP/x\"}\n]"),
	})
}

func TestOnViolationChoosesBetweenBlockAndReport(t *testing.T) {
	twice := pageOf(`[{"id":1},{"id":1}]`)
	run(t, []scenario{
		{name: "by default a missing key is reported", request: "/Items", reply: pageOf(`[{"a":1},{"id":null}]`), notice: "missing-key:"},
		{name: "all kinds", config: config{route: "on-violation: report"}, request: "/Items", reply: twice, body: twice, notice: "duplicate:"},
		{name: "one kind", config: config{route: "on-violation: {duplicate: report}"}, request: "/Items", reply: twice, body: twice, notice: "duplicate:"},
		blocked("duplicate", "another kind", config{route: "on-violation: {order: report}"}, "/Items", twice),
		{name: "malformed", config: config{route: "on-violation: report"}, request: "/Items", reply: "{", body: "{", notice: "malformed:"},
		{name: "too large", config: config{route: "on-violation: report, max-response-bytes: 1KiB"}, request: "/Items", reply: pageOf(ids(1, 9000)), body: pageOf(ids(1, 9000)), notice: "too-large:"},
	})
}

func TestObserveChangesNothingAndCounts(t *testing.T) {
	observing := dab.with("mode: observe")
	bad := pageOf(`[{"id":1},{"id":1}]`, `"nextLink":"UP/Items?$after=x"`)
	run(t, []scenario{
		{config: observing, request: "/Items?$first=0", upstream: "/Items?$first=0", metric: `rejections_total{reason="invalid-size",route="items"} 1`},
		{config: observing, request: "/Items?$first=-1", upstream: "/Items?$first=-1", metric: `rewrites_total{kind="max-size",route="items"} 1`},
		{config: observing, request: "/Items", reply: bad, upstream: "/Items", body: bad, metric: `violations_total{kind="duplicate",route="items"} 1`},
		{name: "no size was asked for", config: observing, request: "/Items", reply: pageOf(ids(1, 500)), metric: `violations_total{kind="oversize",route="items"} 0`},
		{name: "a size was ignored", config: observing, request: "/Items?$first=2", reply: pageOf(ids(1, 3)), metric: `violations_total{kind="oversize",route="items"} 1`},
		{name: "the tiebreaker was not asked for", config: observing, request: "/Items?$orderby=s", reply: pageOf(`[{"s":1,"id":2},{"s":1,"id":1}]`), metric: `violations_total{kind="order",route="items"} 0`},
		{config: observing, request: "POST /Items\n\n{}", reply: "201\nLocation: UP/Items/id/1\n\n", status: 201, header: "Location: UP/Items/id/1"},
		{name: "too large", config: observing.with("max-response-bytes: 1KiB"), request: "/Items", reply: pageOf(ids(1, 9000)), body: pageOf(ids(1, 9000))},
		{config: config{top: "unmatched: deny\ndefaults: {mode: observe}"}, request: "/other", upstream: "/other", metric: `rejections_total{reason="unmatched",route="unmatched"} 1`},
	})
}

func TestPagesAreCheckedAgainstTheOneBefore(t *testing.T) {
	link := func(token string) string { return `"@odata.nextLink":"UP/Items?$skiptoken=` + token + `"` }
	for name, test := range map[string]struct {
		config
		query   string
		replies []string
		want    string // in the last answer
	}{
		"a row comes again":       {config: unverified, query: "&$orderby=s", replies: []string{pageOf(`[{"s":"a","id":1},{"s":"b","id":2}]`), pageOf(`[{"s":"b","id":2}]`)}, want: "overlap:"},
		"a row precedes":          {config: unverified, replies: []string{pageOf(ids(5, 6)), pageOf(ids(1, 1))}, want: "overlap:"},
		"by an opaque link":       {config: following, replies: []string{pageOf(ids(5, 6), link("a")), pageOf(ids(1, 1))}, want: "overlap:"},
		"order by such a link":    {config: following, replies: []string{pageOf(ids(1, 2), link("a")), pageOf(`[{"id":4},{"id":3}]`)}, want: "order:"},
		"links in a ring":         {config: following, replies: []string{pageOf("[]", link("a")), pageOf("[]", link("b")), pageOf("[]", link("c")), pageOf("[]", link("a"))}, want: "loop:"},
		"the offset is ignored":   {replies: []string{pageOf(ids(1, 2)), pageOf(ids(1, 2))}, want: "loop:"},
		"and nothing is asked on": {config: unverified, replies: []string{pageOf(ids(1, 2)), pageOf(ids(1, 2)), pageOf(ids(1, 2))}, want: "loop:"},
		"the filter is ignored":   {config: config{route: "paging: keyset, types: {id: int}"}, replies: []string{pageOf(ids(1, 2)), pageOf(ids(1, 2))}, want: "loop:"},
	} {
		t.Run(name, func(t *testing.T) {
			g, _ := start(t, test.config, replies(test.replies...))
			r := g.send("/Items?$first=2" + test.query)
			for range test.replies[1:] {
				if r.status != 200 || r.next() == "" {
					t.Fatalf("the walk ended early: %d %s", r.status, r.body)
				}
				r = g.send(r.next())
			}
			if !strings.Contains(r.notices()+r.body, test.want) {
				t.Errorf("got %d %s with notices %q, want %s", r.status, r.body, r.notices(), test.want)
			}
		})
	}
}

func TestRetryingOneLinkIsNoLoop(t *testing.T) {
	g, _ := start(t, dab, replies(pageOf(ids(1, 1), `"nextLink":"UP/Items?$after=a"`), pageOf(ids(2, 2), `"nextLink":"UP/Items?$after=b"`)))
	link := g.send("/Items").next()
	for range 4 {
		if r := g.send(link); r.status != 200 || r.notices() != "" {
			t.Fatalf("got %d %s %s", r.status, r.body, r.notices())
		}
	}
}

func compressor(newWriter func(io.Writer) io.WriteCloser) func(string) []byte {
	return func(s string) []byte {
		var b bytes.Buffer
		w := newWriter(&b)
		_, _ = io.WriteString(w, s)
		_ = w.Close()
		return b.Bytes()
	}
}

var compressions = []struct {
	name, coding string
	compress     func(string) []byte
}{
	{"plain", "", func(s string) []byte { return []byte(s) }},
	{"gzip", "gzip", compressor(func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) })},
	{"deflate", "deflate", compressor(func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) })},
	{"bare deflate", "deflate", compressor(func(w io.Writer) io.WriteCloser { f, _ := flate.NewWriter(w, 1); return f })},
	{"brotli", "br", func(s string) []byte { return fasthttp.AppendBrotliBytes(nil, []byte(s)) }},
	{"zstd", "zstd", func(s string) []byte { return fasthttp.AppendZstdBytes(nil, []byte(s)) }},
}

func TestCompressedPagesAreCheckedAndLinked(t *testing.T) {
	for _, c := range compressions {
		for _, bom := range []string{"", "\ufeff"} {
			t.Run(c.name+bom, func(t *testing.T) {
				whole := c.compress(bom + pageOf(ids(1, 2)))
				bodies := map[string][]byte{
					"whole": whole, "duplicate": c.compress(bom + pageOf(`[{"id":1},{"id":1}]`)),
					"malformed": whole[:len(whole)-5], "too-large": c.compress(pageOf("[" + strings.Repeat(" ", 2<<20) + "]")),
				}
				g, o := start(t, config{route: "max-response-bytes: 1MiB"}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					w.Header().Set("Content-Encoding", c.coding)
					w.Header().Set("ETag", `"v1"`)
					w.Header().Set("Content-Digest", "sha-256=:x:")
					_, _ = w.Write(bodies[r.URL.Query().Get("send")])
				}))
				if r := g.send("/Items?send=whole\nAccept-Encoding: dcb, gzip;q=0.5, br"); r.body != string(whole) || r.header.Get("ETag") != `"v1"` {
					t.Errorf("a page that needs no edit changed: %q, ETag %s", r.body, r.header.Get("ETag"))
				}
				if got := o.last().Header.Get("Accept-Encoding"); got != "gzip;q=0.5, br" {
					t.Errorf("the upstream was offered %q", got)
				}
				r := g.send("/Items?send=whole&$first=2")
				var edited fasthttp.Response
				edited.Header.SetContentEncoding(r.header.Get("Content-Encoding"))
				edited.SetBodyString(r.body)
				plain, err := edited.BodyUncompressed()
				if want := bom + `{"value":` + ids(1, 2) + `,"@odata.nextLink":"http://pub/Items?send=whole&$first=2&$after=`; err != nil || !strings.HasPrefix(string(plain), want) || r.header.Get("Content-Encoding") != c.coding {
					t.Errorf("the linked page is %q in %q, %v", plain, r.header.Get("Content-Encoding"), err)
				}
				if r.header.Get("ETag") != `W/"v1"` || r.header.Get("Content-Digest") != "" {
					t.Errorf("the header still vouches for the old bytes: %v", r.header)
				}
				for _, kind := range []string{"duplicate", "malformed", "too-large"} {
					if r := g.send("/Items?send=" + kind); r.status != 502 || !strings.Contains(r.body, kind+":") || r.header.Get("Content-Encoding") != "" {
						t.Errorf("%s got %d %s", kind, r.status, r.body)
					}
				}
			})
		}
	}
}
