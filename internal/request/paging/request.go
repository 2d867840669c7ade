package paging

import (
	"strings"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/query"
)

// maxParams bounds the search for an alias, which a hostile query could repeat a thousand times.
const maxParams = 8192

// readParams refuses a request that is ambiguous, or whose answer could not be checked.
func (p *Plan) readParams() *Refusal {
	d := p.Route.Dialect
	if len(p.asked.list) > maxParams {
		return Refuse("invalid-query", "The query has more than %d parameters.", maxParams)
	}
	var seen [policy.NumRoles]bool
	for _, param := range p.asked.list {
		role := param.role
		if role == policy.Size {
			role = policy.First
		}
		switch {
		case role == policy.Forbidden:
			return Refuse("forbidden-parameter", "The parameter %s is not allowed on this route, because it gets round the page size limit. Use $first and follow the links.", param.Name)
		case role == policy.Other, role == policy.Sort && d.SortStyle == query.Repeated:
		case seen[role] && role == policy.First:
			return invalidSize("duplicate-parameter", p.Route, strings.Join(p.asked.values(policy.First, policy.Size), ","))
		case seen[role]:
			return Refuse("duplicate-parameter", "The parameter %s is given more than once.", param.Name)
		}
		seen[role] = true
	}
	if format := strings.ToLower(p.asked.value(policy.Format)); format != "" && !strings.Contains(format, "json") &&
		(!d.Envelope.Atom || !strings.Contains(format, "atom") && format != "xml") {
		return Refuse("invalid-format", "Pages in this $format cannot be checked or linked. Ask for json.")
	}
	return p.readRange()
}

// readRange keeps a client from asking for a part of a page, which could not be checked.
func (p *Plan) readRange() *Refusal {
	switch unit, _, _ := strings.Cut(p.Header.Get("Range"), "="); {
	case unit == "":
	case strings.EqualFold(unit, "bytes"): // a server may always ignore these (RFC 9110, 14.2)
		p.Header = p.Header.Without("Range").Without("If-Range")
	default:
		return Refuse("forbidden-parameter", "Paging by the Range header is not supported. Use $first and follow the links.")
	}
	return nil
}

// readExpand holds the inner sizes of $expand to the limit, and notes where nested rows will be.
func (p *Plan) readExpand() *Refusal {
	for _, text := range p.asked.values(policy.Expand) {
		e, err := query.ParseExpand(text, p.Route.MaxDepth)
		if err != nil {
			return Refuse("invalid-expand", "$expand is not valid: %v.", err)
		}
		p.expanded = append(p.expanded, e.Names...)
		for _, top := range e.Tops {
			if strings.HasPrefix(top, "@") {
				top = p.asked.alias(top)
			}
			if n, ok := query.Int(top); !ok || n < 0 || n > p.Route.MaxExpandRows {
				return Refuse("invalid-expand", "A $top inside $expand must be a number from 0 to the max-expand-rows limit of %d. Actual value: %s", p.Route.MaxExpandRows, top)
			}
		}
	}
	return nil
}
