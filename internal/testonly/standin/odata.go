package standin

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
)

// ODataOptions says whether an OData service pages by itself. The zero value
// returns all that is asked for, and never a link.
type ODataOptions struct {
	// Cap is the service's own page limit. A result that it cuts short
	// continues through a $skiptoken link.
	Cap int
	// ServerPaging makes the service honour Prefer: maxpagesize in the same way.
	ServerPaging bool
}

// OData is an OData 4 service. It takes option names as 4.01 spells them, in
// any case and with or without the $, and adds no key to an order.
func OData(table *Table, options ODataOptions) http.Handler {
	service := odataService{table, options, literalV4}
	known := []string{"$filter", "$orderby", "$select", "$top", "$skip", "$skiptoken", "$count", "$format"}
	return api{refuse: odataError("BadRequest"), answer: func(r *http.Request, ps params, header http.Header) (any, error) {
		for i, p := range ps {
			if name := "$" + strings.TrimPrefix(strings.ToLower(p.name), "$"); slices.Contains(known, name) {
				ps[i].name = name
			}
		}
		counted, err := wantsCount(ps, "$count", "true", "false")
		if err != nil {
			return nil, err
		}
		result, err := service.query(r, ps, known, header)
		if err != nil {
			return nil, err
		}
		return result.envelopeV4(r, header, counted), nil
	}}
}

// ODataV2 is an OData 2 service that always answers in JSON: Int64, Decimal
// and __count are strings, and times are /Date(ms)/.
func ODataV2(table *Table, options ODataOptions) http.Handler {
	service := odataService{table, options, literalV2}
	known := []string{"$filter", "$orderby", "$select", "$top", "$skip", "$skiptoken", "$inlinecount", "$format"}
	refuse := func(message string) any {
		return object{"error": object{"code": "BadRequest", "message": object{"lang": "en", "value": message}}}
	}
	return api{refuse: refuse, answer: func(r *http.Request, ps params, header http.Header) (any, error) {
		counted, err := wantsCount(ps, "$inlinecount", "allpages", "none")
		if err != nil {
			return nil, err
		}
		result, err := service.query(r, ps, known, header)
		if err != nil {
			return nil, err
		}
		header.Set("DataServiceVersion", "2.0")
		d := object{"results": project(result.rows, result.columns, verboseJSON)}
		if counted {
			d["__count"] = strconv.Itoa(result.total)
		}
		if result.next != "" {
			d["__next"] = result.next
		}
		return object{"d": d}, nil
	}}
}

func odataError(code string) func(string) any {
	return func(message string) any { return object{"error": object{"code": code, "message": message}} }
}

func wantsCount(ps params, name, on, off string) (bool, error) {
	p, ok := ps.find(name)
	if ok && p.value != on && p.value != off {
		return false, fmt.Errorf("%s takes %s or %s, not '%s'.", name, on, off, p.value)
	}
	return p.value == on, nil
}

type odataService struct {
	table   *Table
	options ODataOptions
	literal literalReader
}

type odataResult struct {
	rows    []Row
	columns []string
	total   int
	next    string
}

// query applies the options in the standard's order: filter, count, order,
// skip, top, and then the service's own paging.
func (s odataService) query(r *http.Request, ps params, known []string, header http.Header) (odataResult, error) {
	// The standard leaves names without a $ to the service, which has none.
	system := slices.DeleteFunc(slices.Clone(ps), func(p param) bool { return !strings.HasPrefix(p.name, "$") })
	asked, selectionErr := s.table.parseSelection(ps, s.literal)
	skip, skipErr := ps.natural("$skip", 0)
	top, topErr := ps.natural("$top", unlimited)
	served, tokenErr := ps.natural("$skiptoken", 0)
	if err := cmp.Or(system.allow(known...), selectionErr, skipErr, topErr, tokenErr); err != nil {
		return odataResult{}, err
	}
	if format, ok := ps.find("$format"); ok && !strings.Contains(format.value, "json") {
		return odataResult{}, errors.New("The stand-in only speaks JSON.")
	}

	all := s.table.read(asked.where, asked.order)
	wanted, _ := window(all, skip, top)
	rows, more := window(wanted, served, s.pageSize(r, header))
	result := odataResult{rows: rows, columns: asked.columns, total: len(all)}
	if more {
		result.next = ps.without("$skiptoken").link(r, "$skiptoken="+strconv.Itoa(served+len(rows)))
	}
	return result, nil
}

func (s odataService) pageSize(r *http.Request, header http.Header) int {
	limit := cmp.Or(s.options.Cap, unlimited)
	for _, name := range []string{"maxpagesize", "odata.maxpagesize"} {
		if size := min(preferredSize(r, name), limit); size > 0 && s.options.ServerPaging {
			header.Set("Preference-Applied", name+"="+strconv.Itoa(size))
			return size
		}
	}
	return limit
}

func (o odataResult) envelopeV4(r *http.Request, header http.Header, counted bool) object {
	header.Set("OData-Version", "4.0")
	root, set := path.Split(r.URL.EscapedPath())
	body := object{
		"@odata.context": origin(r) + root + "$metadata#" + set,
		"value":          project(o.rows, o.columns, plainJSON),
	}
	if counted {
		body["@odata.count"] = o.total
	}
	if o.next != "" {
		body["@odata.nextLink"] = o.next
	}
	return body
}
