package cursor

import (
	"errors"
	"reflect"
	"testing"

	"pagegate/internal/wire/query"
	"pagegate/internal/wire/value"
)

var sample = Cursor{
	Paging: "keyset", Route: 1, Query: 2, Size: 100, Pages: 3, Offset: 300, Seen: 299, Left: 7,
	Last: []value.Value{value.Value(`"é"`), value.Null}, Seam: []Mark{{Key: 4}, {Key: 5}}, Trail: Trail{6, 7, [3]uint64{8, 9, 10}},
	Count: `"12"`, Token: "$skiptoken=a", Order: []query.Term{{Column: "a", Desc: true}}, Keyless: true,
}

// Links that clients have stored hold cursors like these. They must open for ever.
var version1 = map[string]string{
	"":         "AQB3BmtleXNldAEAAAACAAAAZAOsAqsCBwIEIsOpIgRudWxsAgQAAAAAAAAABQAAAAAAAAAGAAAAAAAAAAcAAAAAAAAACAAAAAAAAAAJAAAAAAAAAAoAAAAAAAAABCIxMiIMJHNraXB0b2tlbj1hAQFhAQAAARpsNgk",
	"a secret": "AQGbAaz7fWNuRucH0dqn3NlmBJlqqvkKF9sJRCFJAcSjXY_dOMTWOMwlmDhIpfErF0H-2rFkuYwG638ISjlawNd0Fw4-naCr__EgFMMFwzrPdEmIZzVXas-XBCaqyxst2HbCrkOtybnEtohuA5-ATAzhP_zBrL59IPwBhqvv64lG-FCsFSIEyTYDqMUrBnQB_mzE4IbAEcKE52fArXIe",
}

// later has the fields that version 2 added.
var later = func() Cursor {
	c := sample
	c.Seam, c.Gone, c.Hidden, c.Flags = []Mark{{4, 11}, {5, 13}}, []Mark{{14, 15}}, []string{"rank"}, Counted|SawNull|Lossy
	c.Step, c.Doubts, c.Longest, c.Short, c.Cap, c.Most, c.Idle, c.Ahead, c.Tail = 1, 2, 104, 3, 50, 200, 5, 60, 8
	return c
}()

var version2 = map[string]string{
	"":         "AgCfAQZrZXlzZXQBAAAAAgAAAGQDrAKrAgcCBCLDqSIEbnVsbAIEAAAAAAAAAAsAAAAFAAAAAAAAAA0AAAAGAAAAAAAAAAcAAAAAAAAACAAAAAAAAAAJAAAAAAAAAAoAAAAAAAAABCIxMiIMJHNraXB0b2tlbj1hAQFhAQAAAQEOAAAAAAAAAA8AAAABBHJhbmuBhBABAmgDMsgBBTwI2MsEjw",
	"a secret": "AgHDAQT5CJsXYpmva1t5iFvZUXZpyDxNpDrM9U3ZaNzqZRmdM2cactMENc6mc44ylzWiNVwB8r8ORk74sI4Fe-_xdajsxedDL7mVQ7LyRqdS4ZThReIJKUhZ_O4spZamx3boKdmVCEd4BwfFjEBaoaqtpHlu-V1RMa0ee4TYz3popSovgMnv-c514aW7FpoRNYhRURlE0pDAc0136RVHXhCNNLv6hVedSNltDmUlu0HtflyXarbpVOVd_R2Pg-1RRvbzuNtq4Q",
}

func codec(secret string) Codec {
	if secret == "" {
		return Codec{}
	}
	return NewCodec([]string{secret})
}

func TestCursorsOfVersion1Open(t *testing.T) {
	for secret, stored := range version1 {
		for _, text := range []string{stored, codec(secret).Seal(&sample)} {
			var got Cursor
			if err := codec(secret).Open(text, &got); err != nil || !reflect.DeepEqual(got, sample) {
				t.Errorf("%s opens as %+v, %v", text, got, err)
			}
		}
	}
}

func TestCursorsOfVersion2Open(t *testing.T) {
	for secret, stored := range version2 {
		for _, text := range []string{stored, codec(secret).Seal(&later)} {
			var got Cursor
			if err := codec(secret).Open(text, &got); err != nil || !reflect.DeepEqual(got, later) {
				t.Errorf("%s opens as %+v, %v", text, got, err)
			}
		}
	}
}

func TestEveryCutAndEveryChangeIsCaught(t *testing.T) {
	for secret, text := range version2 {
		for i := 1; i < len(text); i++ {
			if err := codec(secret).Open(text[:i], new(Cursor)); !errors.Is(err, ErrCut) {
				t.Errorf("cut to %d: %v", i, err)
			}
			for _, c := range "Az9-+=" {
				if changed := text[:i] + string(c) + text[i+1:]; changed != text && codec(secret).Open(changed, new(Cursor)) == nil {
					t.Errorf("%s opens", changed)
				}
			}
		}
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(version1[""], sample.appendPayload(nil))
	f.Add("AQ", []byte{0xff})
	f.Fuzz(func(t *testing.T, text string, payload []byte) {
		if codec("another secret").Open(text, new(Cursor)) == nil {
			t.Error("a cursor opens without its secret")
		}
		_ = Codec{}.Open(text, new(Cursor))
		// A checksum stops no forger, so the payload itself must be safe to read.
		var first, second Cursor
		if first.readPayload(payload, version) && ((Codec{}).Open(Codec{}.Seal(&first), &second) != nil || !reflect.DeepEqual(first, second)) {
			t.Errorf("%+v comes back as %+v", first, second)
		}
	})
}

func TestTrailCatchesALoopOfAnyLength(t *testing.T) {
	for _, lead := range []int64{0, 1, 50} {
		for length := int64(1); length < 100; length++ {
			id := func(page int64) uint64 { return uint64(min(page, lead+1+(max(page-lead-1, 0))%length)) }
			var trail Trail
			page := int64(1)
			for trail.Visit(id(page), page); !trail.Has(id(page+1)) && page < 1000; trail.Visit(id(page), page) {
				page++
			}
			if page < lead+length || page > 3*(lead+length) {
				t.Errorf("a loop of %d after %d pages is caught at page %d", length, lead, page)
			}
		}
	}
}
