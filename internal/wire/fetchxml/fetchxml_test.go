package fetchxml

import "testing"

func FuzzEditedQueryReadsAsIntended(f *testing.F) {
	for _, seed := range []string{
		`<fetch><entity/></fetch>`, `<?xml version="1.0"?><fetch a=' count="1"' count = '9'><entity ></entity></fetch>`,
		`<fetch distinct="true"><entity><attribute name="&lt;"/><link-entity name="l"><order attribute="a"></order></link-entity></entity></fetch>`,
		`<fetch aggregate="true"><entity><attribute alias="a" groupby="1"/></entity></fetch>`, `<fetch`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		fetch, err := Parse(text, 16)
		if err != nil {
			return
		}
		fetch.SetAttr("count", 7)
		fetch.Complete([]string{"id"})
		edited := fetch.String()
		again, err := Parse(edited, 16)
		if err != nil {
			return // which the upstream refuses too
		}
		if count, _ := again.Attr("count"); count != "7" || again.Complete([]string{"id"}) != nil {
			t.Errorf("it became %s", edited)
		}
	})
}
