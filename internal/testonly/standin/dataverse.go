package standin

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const dataversePageLimit = 5000

// Dataverse is a stand-in for the Dataverse Web API. It pages only by
// Prefer: odata.maxpagesize, which cancels $top and must be sent with every
// page. It has no $skip, orders by the key only when no order is given, always
// returns the key, and takes its $skiptoken back only byte for byte.
//
// It lacks $expand, $apply, fetchXml and sql, and refuses them.
func Dataverse(table *Table) http.Handler {
	return api{refuse: odataError("0x80060888"), answer: dataverse{table}.answer}
}

type dataverse struct{ table *Table }

func (d dataverse) answer(r *http.Request, sent params, header http.Header) (any, error) {
	ps := resolveAliases(sent)
	asked, selectionErr := d.table.parseSelection(ps, literalV4)
	counted, countErr := wantsCount(ps, "$count", "true", "false")
	top, topErr := ps.natural("$top", unlimited)
	at, tokenErr := readSkipToken(ps)
	unknownErr := ps.allow("$filter", "$orderby", "$select", "$top", "$count", "$skiptoken")
	if err := cmp.Or(unknownErr, selectionErr, countErr, topErr, tokenErr); err != nil {
		return nil, err
	}
	_, tracking := preference(r, "odata.track-changes")
	if tracking && slices.ContainsFunc([]string{"$orderby", "$top", "$filter"}, ps.has) {
		return nil, errors.New("$orderby, $top and $filter are not supported when change tracking is enabled.")
	}

	size := dataversePageLimit
	if preferred := preferredSize(r, "odata.maxpagesize"); preferred > 0 {
		size, top = min(preferred, size), unlimited
		header.Set("Preference-Applied", "odata.maxpagesize="+strconv.Itoa(size))
	}
	if asked.order == nil {
		asked.order = d.table.withKey(nil)
	}
	all := d.table.read(asked.where, asked.order)
	wanted, _ := window(all, 0, top)
	rows, more := window(wanted, at.served, size)

	result := odataResult{rows: rows, columns: append(asked.columns, d.table.key...), total: min(len(all), dataversePageLimit)}
	if more {
		result.next = sent.without("$skiptoken").link(r, skipToken{at.page + 1, at.served + len(rows)}.param(ps))
	}
	body := result.envelopeV4(r, header, counted)
	if tracking && !more {
		body["@odata.deltaLink"] = sent.without("$skiptoken").link(r, "$deltatoken=1%2101%2f01%2f2020")
	}
	return body, nil
}

// resolveAliases puts each @name parameter's value where the order uses it.
func resolveAliases(ps params) params {
	resolved := slices.DeleteFunc(slices.Clone(ps), func(p param) bool { return strings.HasPrefix(p.name, "@") })
	for i, p := range resolved {
		if p.name == "$orderby" {
			resolved[i].value = aliasPattern.ReplaceAllStringFunc(p.value, ps.get)
		}
	}
	return resolved
}

var (
	aliasPattern     = regexp.MustCompile(`@\w+`)
	skipTokenPattern = regexp.MustCompile(`pagenumber="(\d{1,9})".*served%3d%22(\d{1,9})%22`)
)

// skipToken is the position of a page in a walk.
type skipToken struct{ page, served int }

// param spells the token with the original's awkward bytes: a cookie escaped
// twice in lower case, and a literal =, / and ;. It is tied to its query.
func (t skipToken) param(ps params) string {
	query := crc32.ChecksumIEEE([]byte(ps.get("$filter") + "\n" + ps.get("$orderby")))
	return strings.NewReplacer("PAGE", strconv.Itoa(t.page), "SERVED", strconv.Itoa(t.served), "QUERY", fmt.Sprintf("%08x", query)).Replace(
		"$skiptoken=%3Ccookie%20pagenumber=%22PAGE%22%20pagingcookie=%22%253ccookie%2520served%253d%2522SERVED%2522" +
			"%2520query%253d%2522QUERY;%2522%2520%252f%253e%22%20istracking=%22False%22%20/%3E")
}

func readSkipToken(ps params) (skipToken, error) {
	p, ok := ps.find("$skiptoken")
	if !ok {
		return skipToken{page: 1}, nil
	}
	var t skipToken
	if match := skipTokenPattern.FindStringSubmatch(p.value); match != nil {
		t.page, _ = strconv.Atoi(match[1]) // The pattern admits only numbers that fit.
		t.served, _ = strconv.Atoi(match[2])
	}
	if p.raw != t.param(ps) {
		return t, errors.New("The paging cookie was altered, or belongs to another query.")
	}
	return t, nil
}
