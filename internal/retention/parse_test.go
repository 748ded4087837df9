package retention

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"
)

const sampleJSON = `{
  "Rules": [{
    "ID": "logs é", "Status": "Enabled",
    "Filter": {"And": {"Prefix": " logs/", "Tags": [{"Key": "a", "Value": "1"}, {"Key": "b", "Value": ""}], "ObjectSizeLessThan": 9}},
    "Transitions": [{"Date": "2030-01-01", "StorageClass": "GLACIER"}],
    "Expiration": {"Date": "2031-01-01T00:00:00+00:00"},
    "NoncurrentVersionTransitions": [{"NoncurrentDays": 0, "StorageClass": "DEEP_ARCHIVE"}],
    "NoncurrentVersionExpiration": {"NoncurrentDays": 7, "NewerNoncurrentVersions": 2}
  }, {
    "ID": "tidy", "Status": "Disabled", "Filter": {},
    "Expiration": {"ExpiredObjectDeleteMarker": true}, "AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 3}
  }]
}`

const sampleXML = `<LifecycleConfiguration xmlns="http://s3.amazonaws.com/doc/2006-03-01/"><Rule><ID>logs é</ID>` +
	`<Filter><And><Prefix> logs/</Prefix><Tag><Key>a</Key><Value>1</Value></Tag><Tag><Key>b</Key><Value></Value></Tag>` +
	`<ObjectSizeLessThan>9</ObjectSizeLessThan></And></Filter><Status>Enabled</Status>` +
	`<Transition><Date>2030-01-01T00:00:00Z</Date><StorageClass>GLACIER</StorageClass></Transition>` +
	`<Expiration><Date>2031-01-01T00:00:00Z</Date></Expiration>` +
	`<NoncurrentVersionTransition><NoncurrentDays>0</NoncurrentDays><StorageClass>DEEP_ARCHIVE</StorageClass></NoncurrentVersionTransition>` +
	`<NoncurrentVersionExpiration><NoncurrentDays>7</NoncurrentDays><NewerNoncurrentVersions>2</NewerNoncurrentVersions></NoncurrentVersionExpiration></Rule>` +
	`<Rule><ID>tidy</ID><Filter></Filter><Status>Disabled</Status><Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration>` +
	`<AbortIncompleteMultipartUpload><DaysAfterInitiation>3</DaysAfterInitiation></AbortIncompleteMultipartUpload></Rule></LifecycleConfiguration>`

func TestFilesAsPeopleSaveThemGiveTheSameRules(t *testing.T) {
	utf16 := func(text string) string {
		encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for name, file := range map[string]string{
		"JSON":           sampleJSON,
		"JSON with BOM":  "\ufeff" + strings.ReplaceAll(sampleJSON, "\n", "\r\n"),
		"JSON in UTF-16": utf16(sampleJSON),
		"XML":            sampleXML,
		"XML in UTF-16":  utf16(`<?xml version="1.0" encoding="UTF-16"?>` + "\r\n" + strings.ReplaceAll(sampleXML, "<Rule>", "\r\n  <Rule>\r\n")),
	} {
		rules, err := ParseFile([]byte(file))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		stored, storeErr := json.Marshal(rules)
		var loaded Rules
		loadErr := json.Unmarshal(stored, &loaded)
		given, err := xml.Marshal(loaded)
		if diff := cmp.Diff(sampleXML, string(given)); diff != "" || errors.Join(storeErr, loadErr, err) != nil {
			t.Errorf("%s: %v\n%s", name, errors.Join(storeErr, loadErr, err), diff)
		}
	}
}

func TestMistakesAreNamedWithTheirPlace(t *testing.T) {
	const days, all = `"Expiration": {"Days": 1}`, `"Filter": {}, `
	for rule, want := range map[string]string{
		all + `"Expiration": {"Days": 0}`:                                                                  "InvalidArgument: Days must be at least 1",
		all + `"Expiration": {"Days": 1.5}`:                                                                "MalformedXML: Days must be a whole number",
		all + `"Expiration": {"days": 1}`:                                                                  `MalformedXML: Expiration cannot hold "days"`,
		all + `"Expiration": {"Days": 1, "Days": 2}`:                                                       "MalformedXML: Days is given twice",
		all + `"Expiration": {"Days": 1, "Date": "2030-01-01"}`:                                            "MalformedXML: Expiration needs exactly one",
		all + `"Expiration": {"Date": "2030-01-01T01:00:00Z"}`:                                             "InvalidArgument: Date must be at midnight",
		all + `"Expiration": {"Date": "01/02/2030"}`:                                                       "MalformedXML: Date must be like",
		all + `"Expiration": null`:                                                                         "MalformedXML: Expiration cannot be null",
		all + `"Transitions": {}`:                                                                          "MalformedXML: Transitions must be a list",
		all + `"Transitions": [{"Days": 1, "StorageClass": "STANDARD"}]`:                                   "MalformedXML: there is no transition to",
		all + `"Transitions": [{"Days": 1, "StorageClass": "STANDARD_IA"}]`:                                "InvalidArgument: Days must be at least 30",
		all + days + `, "Transitions": [{"Days": 1, "StorageClass": "GLACIER"}]`:                           "InvalidArgument: the transition to GLACIER must come before",
		all + days + `, "Transitions": [{"Date": "2030-01-01", "StorageClass": "GLACIER"}]`:                "InvalidRequest: it cannot mix",
		all + `"NoncurrentVersionExpiration": {"NewerNoncurrentVersions": 1}`:                              "MalformedXML: NoncurrentVersionExpiration needs NoncurrentDays",
		all + `"NoncurrentVersionExpiration": {"NoncurrentDays": 1, "NewerNoncurrentVersions": 101}`:       "InvalidArgument: NewerNoncurrentVersions must be at most 100",
		`"Prefix": "", "NoncurrentVersionExpiration": {"NoncurrentDays": 1, "NewerNoncurrentVersions": 1}`: "InvalidRequest: NewerNoncurrentVersions needs a Filter",
		`"Filter": {}`:                                                "InvalidRequest: it has no action",
		all + days + `, "Prefix": "a"`:                                "MalformedXML: it has a Prefix beside its Filter",
		days + `, "Filter": "logs/"`:                                  "MalformedXML: Filter must hold elements",
		days + `, "Filter": {"Prefx": "a"}`:                           `MalformedXML: Filter cannot hold "Prefx"`,
		days + `, "Filter": {"And": {}}`:                              "MalformedXML: And needs conditions",
		days + `, "Filter": {"Prefix": "a", "ObjectSizeLessThan": 5}`: "MalformedXML: Filter may have only one condition",
		days + `, "Filter": {"And": {"ObjectSizeGreaterThan": 5, "ObjectSizeLessThan": 5}}`:                 "InvalidRequest: ObjectSizeLessThan must be more",
		days + `, "Filter": {"And": {"Tags": [{"Key": "a"}, {"Key": "a"}]}}`:                                "InvalidRequest: the tag \"a\" is given twice",
		`"Filter": {"Tag": {"Key": "a"}}, "Expiration": {"ExpiredObjectDeleteMarker": true}`:                "InvalidRequest: ExpiredObjectDeleteMarker cannot have",
		`"Filter": {"ObjectSizeLessThan": 5}, "AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 1}`: "InvalidRequest: AbortIncompleteMultipartUpload cannot have",
		all + days + `, "ID": "` + strings.Repeat("x", 256) + `"`:                                           "InvalidArgument: ID may have at most 255",
		all + days + `,,`:                 "MalformedXML: invalid character",
		all + days + ", \"ID\": \"\xe9\"": "MalformedXML: the text is not Unicode",
	} {
		_, err := ParseFile([]byte("{\"Rules\": [\n\n{\"Status\": \"Enabled\", " + rule + "}\n]}"))
		code, message, _ := strings.Cut(want, ": ")
		if m, ok := errors.AsType[*Mistake](err); !ok || m.Line != 3 || m.Code != Code(code) || !strings.Contains(m.Message, message) {
			t.Errorf("%s: got %#v, want %s on line 3", rule, err, want)
		}
	}
	for file, want := range map[string]string{
		"":                                 "line 1: it is empty",
		"{}":                               "line 1: there must be at least one rule",
		"<LifecycleConfiguration>\n<Rule>": "line 2: unexpected EOF",
		sampleXML + "\n<more/>":            "line 2: the document goes on",
		strings.Replace(sampleXML, "<Rule><ID>tidy", "\n<Rule><ID>logs é", 1): "line 2: rule 2: the ID",
	} {
		if _, err := ParseFile([]byte(file)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %s", file, err, want)
		}
	}
}

func FuzzParseFile(f *testing.F) {
	f.Add([]byte(sampleJSON))
	f.Add([]byte(sampleXML))
	f.Fuzz(func(t *testing.T, file []byte) {
		rules, err := ParseFile(file)
		if _, placed := errors.AsType[*Mistake](err); err != nil && !placed || (rules == nil) == (err == nil) {
			t.Errorf("rules %v, error %v", rules, err)
		}
	})
}
