// Package caller tells who a request says that it is from. It authenticates
// nobody, and knows nothing of routes or budgets.
package caller

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"net/netip"
	"strings"
	"unicode"

	"pagegate/internal/request/policy"
	"pagegate/internal/wire/header"
	"pagegate/internal/wire/jsonobject"
)

// Caller is who asks.
type Caller struct {
	*policy.Client
	ID     string // short, printable, and never a credential
	Source int    // the index of the source that gave it. Two sources may give one text for two callers.
}

// Identify takes the first source that the request has, and else its address.
func Identify(rules *policy.Clients, fields header.Fields, address string) Caller {
	for i, source := range rules.Sources {
		var id string
		switch source.Kind {
		case policy.FromAddress:
			return byAddress(rules, address)
		case policy.FromHeader:
			if id = fields.Get(source.Name); id != "" && source.Address {
				return byAddress(rules, id)
			}
		case policy.FromClaim:
			id = claim(fields.Get("Authorization"), source.Name)
		}
		if id == "" {
			continue
		}
		c := Caller{Source: i + 1}
		if source.Secret {
			c.hide(rules, id)
		} else {
			c.Client, c.ID = rules.ByID[id], Shown(id, longestID)
		}
		if c.Client == nil {
			c.Client = rules.Other
		}
		return c
	}
	return byAddress(rules, address)
}

// hide gives the caller the hash of a credential for an id. Rules may list the
// credential, its hash, or one that an older secret made. But a hash, which logs show, is not a credential.
func (c *Caller) hide(rules *policy.Clients, credential string) {
	if isHash := len(credential) == 2*hashBytes && strings.Trim(credential, "0123456789abcdef") == ""; !isHash {
		c.Client = rules.ByID[credential]
	}
	for i, key := range rules.Keys {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(credential))
		hash := hex.EncodeToString(mac.Sum(nil)[:hashBytes])
		if i == 0 {
			c.ID = hash
		}
		if c.Client == nil {
			c.Client = rules.ByID[hash]
		}
	}
}

// byAddress prefers the client with the narrowest network.
func byAddress(rules *policy.Clients, address string) Caller {
	c := Caller{Client: rules.Other, ID: Shown(address, longestID)}
	if len(rules.Named) == 0 {
		return c
	}
	addr, _ := netip.ParseAddr(address) // one that is not valid is in no network
	bits := -1
	for _, named := range rules.Named {
		for _, network := range named.Networks {
			if network.Bits() > bits && network.Contains(addr.Unmap()) {
				c.Client, bits = named, network.Bits()
			}
		}
	}
	return c
}

// IsNamed reports whether the rules have a name for the caller.
func (c Caller) IsNamed() bool { return c.Name != policy.OtherClients }

// Label returns the caller's name, or else its id.
func (c Caller) Label() string {
	if c.IsNamed() {
		return c.Name
	}
	return c.ID
}

// claim returns a text or a number from a bearer JWT, unverified. It is "" if the token is malformed.
func claim(authorization, name string) string {
	scheme, token, _ := strings.Cut(authorization, " ")
	if !strings.EqualFold(scheme, "Bearer") || strings.Count(token, ".") != 2 {
		return ""
	}
	payload, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(strings.Split(token, ".")[1], "="))
	if err != nil {
		return ""
	}
	claims, err := jsonobject.Parse(payload)
	if err != nil || !claims.IsObject() {
		return ""
	}
	var text string
	for member, v := range claims.Named(len(name)) { // of two with one name, the last counts (RFC 7519, 4)
		if isNumber := v.Value[0] == '-' || v.Value[0]-'0' <= 9; string(member) == name && (v.IsString() || isNumber) {
			text = v.Text()
		}
	}
	return text
}

const longestID, hashBytes = 80, 8

// Shown returns a client's text as it may be logged and shown: printable, and of
// at most so many bytes. One that had to change ends in a hash, so that two stay two.
func Shown(text string, longest int) string {
	unprintable := func(r rune) bool { return r == unicode.ReplacementChar || !unicode.IsPrint(r) }
	if len(text) <= longest && !strings.ContainsFunc(text, unprintable) {
		return text
	}
	sum := sha256.Sum256([]byte(text))
	suffix := "…" + hex.EncodeToString(sum[:6])
	return strings.Map(func(r rune) rune {
		if unprintable(r) {
			return '?'
		}
		return r
	}, text[:min(len(text), longest-len(suffix))]) + suffix
}
