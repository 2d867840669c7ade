package value

import (
	"bytes"
	"encoding/json"
	"math/big"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

func FuzzNumbersCompareAsRationals(f *testing.F) {
	for _, pair := range [][2]string{{"0", "-0.0"}, {"1e2", "100.00"}, {"0.01", "1E-2"}, {"9007199254740993", "9007199254740992"}, {"-1.5", "-1.25"}, {"99", "100"}, {"12345678", "123456789"}, {"10.5", "1.05e1"}} {
		f.Add(pair[0], pair[1])
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		var exact [2]*big.Rat
		for i, text := range []string{a, b} {
			_, exponent, _ := strings.Cut(strings.ToLower(text), "e")
			if !json.Valid([]byte(text)) || !Value(text).isNumber() || len(exponent) > 2 || len(text) > 100 || text != strings.TrimSpace(text) {
				return
			}
			exact[i], _ = new(big.Rat).SetString(text)
		}
		for _, v := range []Value{Value(a)[:len(a):len(a)], Value(a + ",1234567")[:len(a)]} {
			if n, ok := v.Small(); ok != (len(a) <= 8 && allDigits(v)) || ok && n != exact[0].Num().Uint64() {
				t.Errorf("as a small number it is %d, %v", n, ok)
			}
		}
		want := exact[0].Cmp(exact[1])
		if got, known := Compare(Value(a), Value(b), ""); !known || got != want {
			t.Errorf("compared as %d, %v; want %d", got, known, want)
		}
		if same := bytes.Equal(Value(a).Canonical(nil), Value(b).Canonical(nil)); same != (want == 0) {
			t.Errorf("their canonical forms are %s and %s", Value(a).Canonical(nil), Value(b).Canonical(nil))
		}
		literal, _ := SpellV4(Value(a), Decimal)
		if spelled, ok := new(big.Rat).SetString(literal); !ok || spelled.Cmp(exact[0]) != 0 || strings.ContainsAny(literal, "eE") {
			t.Errorf("spelled as %q", literal)
		}
	})
}

func FuzzStringsDecodeAsInEncodingJSON(f *testing.F) {
	for _, seed := range []string{`""`, `"a\n\/\u00E9"`, `"\ud83d\ude00"`, `"\ud83d\u0041"`, `"\udc00"`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		var want, back string
		if !utf8.Valid(raw) || !Value(raw).IsString() || raw[len(raw)-1] != '"' || json.Unmarshal(raw, &want) != nil {
			return
		}
		if got := Value(raw).Text(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		if err := json.Unmarshal(AppendQuoted(nil, want), &back); err != nil || back != want {
			t.Errorf("quoted as %s", AppendQuoted(nil, want))
		}
	})
}

func FuzzTimesReadAsInPackageTime(f *testing.F) {
	for _, seed := range []string{"2020-02-29T23:59:59.123456789-05:30", "0001-01-01T00:00:00Z", "2020-01-01T00:00:00.", "/Date("} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := parseTime(AppendQuoted(nil, text))
		want, err := time.Parse(time.RFC3339Nano, text)
		if err == nil && ok && (got.seconds != want.Unix() || got.picos/1000 != int64(want.Nanosecond())) {
			t.Errorf("got %v, want %v", got, want)
		}
		if _, offset := want.Zone(); err == nil && !ok && want.Format(time.RFC3339Nano) == text && max(offset, -offset) < 24*3600 {
			t.Errorf("%q is not read", text)
		}
	})
}

func TestTimesCompareAsInstantsToTwelveDecimals(t *testing.T) {
	for pair, want := range map[[2]string]int{
		{`"2020-01-01"`, `"2020-01-01 00:00"`}:                                         0,
		{`"2020-01-01T02:00:00+0200"`, `"\/Date(1577836800000+0000)\/"`}:               0,
		{`"2020-01-01T00:00:00.000000000001Z"`, `"2020-01-01T00:00:00.000000000002Z"`}: -1,
	} {
		if got, known := Compare(Value(pair[0]), Value(pair[1]), DateTime); !known || got != want {
			t.Errorf("%v compare as %d, %v", pair, got, known)
		}
	}
}

func TestValueOfAnotherTypeIsNoLiteral(t *testing.T) {
	for _, typ := range []Type{Int, Decimal, Bool, DateTime, Date, GUID} {
		for _, v := range []string{`"1 or true"`, `null`, `{}`, `""`, ``} {
			if literal, ok := SpellV2(Value(v), typ); ok {
				t.Errorf("%s is the %s %s", v, typ, literal)
			}
		}
	}
}
