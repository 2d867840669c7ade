// Package jsonobject makes gjson safe for JSON that a client wrote. By itself
// gjson accepts invalid text, recurses without a limit, and reads the first of
// two members where the upstream may read the last.
package jsonobject

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/gjson"
)

// Parse validates a document, which may start with a byte-order mark.
func Parse(data []byte) (gjson.Result, error) {
	data = bytes.Trim(data, "\ufeff \t\r\n")
	if !json.Valid(data) { // which has a depth limit
		return gjson.Result{}, errors.New("it is not valid JSON")
	}
	return gjson.ParseBytes(data), nil
}

// Members returns an object's members. Some servers match names in any letter
// case and some do not, so each of the known names must be spelled exactly, and once.
func Members(object gjson.Result, known ...string) (members map[string]gjson.Result, err error) {
	if !object.IsObject() {
		return nil, errors.New("an object is expected")
	}
	members = map[string]gjson.Result{}
	for key, value := range object.ForEach {
		if _, twice := members[key.Str]; twice {
			return nil, fmt.Errorf("the member %q is given twice", key.Str)
		}
		for _, name := range known {
			if key.Str != name && strings.EqualFold(key.Str, name) {
				return nil, fmt.Errorf("the member %q must be spelled %q", key.Str, name)
			}
		}
		members[key.Str] = value
	}
	return members, nil
}
