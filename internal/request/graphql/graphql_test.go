package graphql

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pagegate/internal/request/policy"
)

func limits(rewrite bool) *policy.GraphQL {
	route := policy.Route{DefaultSize: 5, MaxSize: 100, MaxDepth: 32, RewriteSize: rewrite}
	small := route
	small.MaxSize = 10
	return &policy.GraphQL{Route: &route, Fields: map[string]*policy.Route{"small": &small}}
}

// plan returns the document and the variables that go upstream, or the refusal.
func plan(document, variables string, rewrite bool) string {
	quoted, _ := json.Marshal(document)
	body := `{"query":` + string(quoted)
	if variables != "" {
		body += `,"variables":` + variables
	}
	req, _, refusal := Plan(Request{ContentType: "application/json", Body: []byte(body + "}")}, limits(rewrite), 20)
	if refusal != nil {
		return refusal.Message
	}
	return gjson.GetBytes(req.Body, "query").Str + gjson.GetBytes(req.Body, "variables").Raw
}

func TestFirstIsSetAtEveryDepth(t *testing.T) {
	for _, test := range []struct{ document, variables, want string }{
		{`{a(first: 7){items{id}}}`, "", `{a(first: 7){items{id}}}`},
		{`{x: a(f:"é"){items{b #c` + "\n" + `{endCursor}}}}`, "", `{x: a(first: 5, f:"é"){items{b(first: 5) #c` + "\n" + `{endCursor}}}}`},
		{`{a(first:999){items{id}} small(first:"x"){items{id}} b(first:null){items{id}}}`, "", `{a(first:100){items{id}} small(first:5){items{id}} b(first:5){items{id}}}`},
		{`{a_by_pk(id:1){...F}} fragment F on A{b{...G}} fragment G on B{... on B{items{id}}}`, "", `{a_by_pk(id:1){...F}} fragment F on A{b(first: 5){...G}} fragment G on B{... on B{items{id}}}`},
		{`query($n:Int){a(first:$n){id}}`, `{"m":1.50,"n":999}`, `query($n:Int){a(first:$n){id}}{"m":1.50,"n":100}`},
		{`query($n:Int=999){a(first:$n){id}}`, "", `query($n:Int=999){a(first:$n){id}}{"n":100}`},
		{`query($n:Int){a(first:$n){id}}`, "null", `query($n:Int){a(first:$n){id}}{"n":5}`},
		{`query($n:Int){a(first:$n,filter:{id:{gt:$n}}){id}}`, `{"n":999}`, `query($n:Int){a(first:100,filter:{id:{gt:$n}}){id}}{"n":999}`},
		{`query($n:Int){a(first:$n){id} small(first:$n){id}}`, `{"n":-1}`, `query($n:Int){a(first:$n){id} small(first:10){id}}{"n":100}`},
		{`mutation{createAs(items:[]){items{b{items{id}}}}}`, "", `mutation{createAs(items:[]){items{b(first: 5){items{id}}}}}`},
		{`{order_by_pk{items{items{id}}}}`, "", `{order_by_pk{items(first: 5){items{id}}}}`},
		{`{a{items{hasNextPage items{id}}}}`, "[]", `{a(first: 5){items{hasNextPage items{id}}}}[]`},
		{`{order_by_pk(id:1){items{sku}}}`, "", `{order_by_pk(id:1){items{sku}}}`},
		{`mutation{...F} fragment F on M{createAs{items{id}}}`, "", `mutation{...F} fragment F on M{createAs{items{id}}}`},
		{`{__schema{types{name}}}`, "", `{__schema{types{name}}}`},
	} {
		if got := plan(test.document, test.variables, true); got != test.want {
			t.Errorf("got\n  %s, want\n  %s", got, test.want)
		}
	}
}

func TestWhatCannotBeLimitedIsRefused(t *testing.T) {
	bomb := "{...F0} fragment F24 on A{a(first:1){id}}"
	for i := range 24 {
		bomb += strings.NewReplacer("N", strconv.Itoa(i), "M", strconv.Itoa(i+1)).Replace(" fragment FN on A{...FM ...FM}")
	}
	for _, test := range []struct{ document, variables, want string }{
		{`{a{items{b(first:0){id}}}}`, "", "limit of 100. Actual value: 0"},
		{`{small(first:11){id}}`, "", "limit of 10. Actual value: 11"},
		{`query($n:Int=101){...F} fragment F on Q{a(first:$n){id}}`, "", "Actual value: 101"},
		{`query($n:Int){a(first:$n){id}}`, `"{\"n\":101}"`, "Actual value: 101"},
		{`query($n:Int){a(first:$n){id}}`, `{"n":1,"n":101}`, "twice"},
		{`{a(first:1,first:101){id}}`, "", "twice"},
		{`{a(first:20){items{...F}}} fragment F on A{b(first:6){id}}`, "", "multiply to 120 rows"},
		{`{...F} fragment F on A{...F}`, "", "contains itself"},
		{`query A{a} query B{b}`, "", "operationName"},
		{bomb, "", "max-batch-parts"},
		{strings.Repeat("{a", 40) + strings.Repeat("}", 40), "", "max-depth"},
		{strings.Repeat("{a(b:[", 1<<18), "", "cannot be held"},
		{"", "", "no query"},
	} {
		if got := plan(test.document, test.variables, false); !strings.Contains(got, test.want) {
			t.Errorf("%.80s gives %.200s, want %q", test.document, got, test.want)
		}
	}
}

func TestEachRequestOfAnArrayIsPlanned(t *testing.T) {
	_, _, refusal := Plan(Request{Body: []byte(`[{"query":"{a}"},{"query":"{a(first:101){id}}"}]`)}, limits(false), 20)
	if refusal == nil || refusal.Reason != "invalid-size" {
		t.Errorf("got %v", refusal)
	}
}

// FuzzPlan holds that a planned request is within the limits: planned again, strictly, it stays as it is.
func FuzzPlan(f *testing.F) {
	f.Add(`query($n:Int=0){x:a(first:$n){items{...F}}} fragment F on A{b{endCursor}}`, `{"n":-3}`)
	f.Add("\ufeff{a(s:\"\"\"é\n\"\"\" first:\"\\u00e9\")@d{items{id}}}", "")
	f.Fuzz(func(t *testing.T, document, variables string) {
		body, _ := json.Marshal(map[string]string{"query": document, "variables": variables})
		once, _, refusal := Plan(Request{Body: body}, limits(true), 20)
		if refusal != nil {
			return
		}
		if twice, rewrites, refusal := Plan(once, limits(false), 20); refusal != nil || rewrites != nil {
			t.Errorf("%s becomes %s, %v", once.Body, twice.Body, refusal)
		}
	})
}
