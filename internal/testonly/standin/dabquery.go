package standin

import (
	"errors"
	"net/http"
	"slices"
	"time"
)

var (
	errDABUnexpected = dabBreakdown(http.StatusInternalServerError, "UnexpectedError", "While processing your request the server ran into an unexpected error.")
	errDABForbidden  = dabBreakdown(http.StatusForbidden, "AuthorizationCheckFailed", "Authorization Failure: Access Not Allowed.")
)

func (d dab) selection(ps params) (selection, error) {
	asked, err := d.table.retyped("double", d.Doubles...).parseSelection(ps, literalDAB)
	if bad, ok := errors.AsType[badLiteral](err); ok {
		_, isDate := literalV4("date", bad.token)
		_, isTime := literalV4("datetime", bad.token)
		if isDate || isTime {
			return asked, errDABUnexpected
		}
		return asked, bad.incompatible()
	}
	if err != nil || !d.HiddenKey {
		return asked, err
	}
	isKey := func(column string) bool { return slices.Contains(d.table.key, column) }
	named := wordPattern.FindAllString(ps.get("$select")+" "+ps.get("$filter"), -1)
	if asked.order != nil || slices.ContainsFunc(named, isKey) {
		return asked, errDABForbidden
	}
	asked.columns = slices.DeleteFunc(asked.columns, isKey)
	return asked, nil
}

// literalDAB takes times only in UTC and to the second, and a date only as its midnight.
func literalDAB(kind, token string) (any, bool) {
	if kind != "datetime" && kind != "date" {
		return literalODataLib(kind, token)
	}
	at, ok := parseTime(token, "Z07:00")
	if _, offset := at.Zone(); !ok || offset != 0 {
		return nil, false
	}
	if kind == "date" {
		return Date(at.Format(time.DateOnly)), true
	}
	return at.Truncate(time.Second), true
}
