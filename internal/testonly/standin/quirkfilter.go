package standin

import (
	"errors"
	"math/big"
	"regexp"
	"slices"
	"time"
)

var (
	errFatalLiteral = errors.New("While processing your request the database ran into an error.")

	nullTest        = regexp.MustCompile(`\b(eq|ne) null\b`)
	quoteComparison = regexp.MustCompile(`\b(eq|ne|gt|ge|lt|le) '[^']*(''[^']*)+'`)
)

// neverTrue takes the place of an operator and its literal.
const neverTrue = "gt null"

// misread is parseSelection with the service's own idea of a filter.
func (q *Quirky) misread(ps params) (selection, error) {
	ps = slices.Clone(ps)
	for i := range ps {
		if q.quirks.BrokenEqNull {
			ps[i].value = nullTest.ReplaceAllString(ps[i].value, neverTrue)
		}
		if q.quirks.Misreads == DeadQuotes {
			ps[i].value = quoteComparison.ReplaceAllString(ps[i].value, neverTrue)
		}
	}
	fatal := false
	selected, err := q.table.parseSelection(ps, func(kind, token string) (any, bool) {
		value, ok := literalV4(kind, token)
		if !ok || kind == "int" {
			return value, ok
		}
		fatal = q.quirks.Misreads == FatalLiterals
		return q.distort(value), q.quirks.Misreads != RefusedLiterals
	})
	if fatal {
		return selected, errFatalLiteral
	}
	return selected, err
}

func (q *Quirky) distort(literal any) any {
	if _, ok := literal.(Decimal); ok && q.quirks.Misreads == RoundedDecimals {
		return Decimal(q.table.rank(literal).(*big.Rat).FloatString(1))
	}
	if at, ok := literal.(time.Time); ok && q.quirks.Misreads == WholeSeconds {
		return at.Truncate(time.Second)
	}
	return literal
}
