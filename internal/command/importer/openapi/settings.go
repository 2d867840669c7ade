package openapi

import (
	"fmt"
	"strconv"
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/yamltext"
)

// Setting is a line of a route.
type Setting struct {
	Name, Value string // the value is YAML
	Why         string
}

// IsSize reports whether the setting holds in any dialect.
func (s Setting) IsSize() bool { return s.Name == "max-page-size" || s.Name == "default-page-size" }

// DescribesDialect reports whether the setting may also stand on an upstream.
func (s Setting) DescribesDialect() bool {
	return !s.IsSize() && s.Name != "paging" && s.Name != "tiebreaker"
}

func (c *Collection) state(name, value, why string) {
	c.Settings = append(c.Settings, Setting{name, value, why})
}

func (c *Collection) guess(name, value, why string) { c.state(name, value, "guess: "+why) }

// odataDialect returns "" for an API that only borrows some of OData's names.
func odataDialect(ask request, env envelope) string {
	counts := ask.size.name == "$top" && ask.offset.name == "$skip"
	switch {
	case env.rows == "value" && (env.next == `@odata\.nextLink` || counts && env.next == ""):
		return "odata"
	case env.rows == "d.results" && counts:
		return "odata-v2"
	}
	return ""
}

func (c *Collection) odata(dialect string, ask request) {
	c.guess("dialect", dialect, "the answer is OData's")
	if ask.offset.name != "$skip" || ask.size.name != "$top" {
		c.state("paging", "upstream", "it does not take both $top and $skip")
	}
	if ask.offset.name != "$skip" && ask.size.name == "$top" {
		c.Doubts = append(c.Doubts, "$top is taken for a total; if it is the size of a page, as on Microsoft Graph, use dialect: graph")
	}
	if ask.sort.name != "$orderby" {
		c.state("tiebreaker", "false", "it takes no $orderby")
	}
}

// describe writes the settings of the rest dialect.
func (c *Collection) describe(op *operation, ask request, env envelope) {
	order := orderOf(ask, env, c.Key)
	params := ask
	if order.style == "" {
		params.sort, params.direction = field{}, field{}
	}
	// Without $skip, $top is a total to most services, and would end a walk after one page.
	if ask.size.name == "$top" && ask.offset.name == "" {
		params.size = field{}
	}
	c.state("dialect", "rest", "")
	if op.inBody {
		c.guess("params-in", "body", "a POST with these members reads a page")
	}
	if text := params.yaml(); text != "{}" {
		c.guess("params", text, strings.TrimSuffix("from their names; "+order.whyNone, "; "))
	}
	if !ask.moves() {
		c.state("paging", "upstream", "only its links lead on")
	}
	if ask.page.name != "" {
		c.firstPage(ask, env)
	}
	if ask.offset.name != "" {
		c.firstOffset(ask.offset, env)
	}
	order.write(c)
	env.write(c, ask)
}

// firstPage doubts a mere guess, since a wrong one would lose the start of every walk.
func (c *Collection) firstPage(ask request, env envelope) {
	switch first, why := firstNumber(ask.page); {
	case why != "":
		c.state("first-page", strconv.Itoa(first), why)
	case ask.looksLikeSpring(env):
		c.guess("first-page", "0", "it looks like Spring Data")
	case env.rows == "results" && env.next == "next":
		c.guess("first-page", "1", "it looks like Django REST framework")
	default:
		c.guess("first-page", "1", "the document does not say, and if it is 0 the first page is lost")
		c.Doubts = append(c.Doubts, "the first page is taken to be 1, which the document does not say")
	}
}

func (c *Collection) firstOffset(offset field, env envelope) {
	switch first, why := firstNumber(offset); {
	case first == 1:
		c.state("first-offset", "1", why)
	case why == "" && env.rows == "Resources":
		c.guess("first-offset", "1", "the answer is SCIM's")
	}
}

func (c *Collection) sizes(size field) {
	most, why := largest(size)
	if most > 0 && most < policy.UsualMaxSize {
		c.state("max-page-size", strconv.Itoa(most), why)
	} else {
		most = policy.UsualMaxSize
	}
	if usual, ok := size.usualNumber(); ok && usual > 0 && usual <= most && usual != policy.UsualSize {
		c.state("default-page-size", strconv.Itoa(usual), fmt.Sprintf("the default of %s", size.name))
	}
}

// yaml writes the request's parameters as a map.
func (r request) yaml() string {
	var pairs []string
	for _, p := range [][2]string{
		{"size", r.size.name}, {"offset", r.offset.name}, {"page", r.page.name}, {"cursor", r.cursor.name},
		{"after", r.after.name}, {"sort", r.sort.name}, {"direction", r.direction.name},
	} {
		if role, name := p[0], p[1]; name != "" {
			pairs = append(pairs, role+": "+yamltext.Value(name))
		}
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}
