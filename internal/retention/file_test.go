package retention

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
)

func exportedText(t *testing.T, rules *Rules) string {
	t.Helper()
	text, err := json.Marshal(rules.Export())
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEveryToolsFileGivesTheSameRules(t *testing.T) {
	const (
		first  = `{"ID":"a","Status":"Enabled","Filter":{"Prefix":"it's//#1"},"Transitions":[{"Date":"2030-01-02T00:00:00Z","StorageClass":"GLACIER"}]}`
		second = `{"ID":"rule-1","Status":"Enabled","Filter":{},"Expiration":{"ExpiredObjectDeleteMarker":true}}`
		list   = "[" + first + "," + second + "]"
		want   = `{"Rules":` + list + `}`
		mc     = `{"Rules":[{"ID":"a","Filter":{"Prefix":"it's//#1"},"Status":"Enabled","Transition":{"Date":"2030-01-02T00:00:00Z","StorageClass":"GLACIER","Days":null}},
			{"Expiration":{"Date":"0001-01-01T00:00:00Z","ExpiredObjectDeleteMarker":true,"ExpiredObjectAllVersions":false},"Status":"Enabled"}]}`
		yaml = `
- &on
  ID: a
  Status: Enabled
  Filter: {Prefix: "it's//#1"}
  Transitions:
  - Date: 2030-01-02 00:00:00+00:00 # as PyYAML writes it
    StorageClass: GLACIER
- Status: Enabled
  Expiration:
    <<: {ExpiredObjectDeleteMarker: yes}
`
	)
	for name, file := range map[string]string{
		"our export":         want,
		"aws cli":            `{"TransitionDefaultMinimumObjectSize": "all_storage_classes_128K", "Rules": ` + list + `}`,
		"aws cli input":      `{"Bucket": "b", "ExpectedBucketOwner": "", "LifecycleConfiguration": ` + want + `}`,
		"aws cli query":      list,
		"aws cli yaml":       "# rules\n---\nRules:" + yaml + "TransitionDefaultMinimumObjectSize: all_storage_classes_128K\n",
		"aws cli stream":     "- Rules:" + strings.ReplaceAll(yaml, "\n", "\n  "),
		"yaml in brackets":   `{Rules: ` + list + `}`,
		"boto3 as JSON":      `{"ResponseMetadata": {"HostId": null, "HTTPHeaders": {"a": "b"}}, "Rules": ` + strings.ReplaceAll(list, "T00:00:00Z", " 00:00:00+00:00") + `}`,
		"mc":                 mc,
		"mc --json":          `{"status": "success", "target": "m/b", "config": ` + mc + `, "updatedAt": "2024-05-01T10:00:00Z"}`,
		"comments and comma": "// rules\n/* all\nof them */{\"Rules\": [ # two\n" + first + ",\n" + second + ", // last\n],}",
		"boto3 as printed": `{'ResponseMetadata': {'RetryAttempts': 0, 'HostId': None}, 'Rules': [{'ID': 'a', 'Status': 'Enabled', 'Prefix': 'it\'s//#1',
			'Transitions': [{'Date': datetime.datetime(2030, 1, 2, 0, 0, tzinfo=tzutc()), 'StorageClass': 'GLACIER'}]},
			{'Status': 'Enabled', 'Expiration': {'ExpiredObjectDeleteMarker': True}}]}`,
		"boto3 in UTC": strings.Replace(want, `"2030-01-02T00:00:00Z"`, "datetime.datetime(2030, 1, 2, 0, 0, tzinfo=tzlocal())", 1),
		"an empty ID":  strings.Replace(want, "rule-1", "", 1),
		"XML": `<?xml version="1.0" encoding="US-ASCII"?><!-- rules --><BucketLifecycleConfiguration><Rule><ID>a</ID><Status>Enabled</Status>
			<Prefix>it's//#1</Prefix><Transition><Date>Wed, 2 Jan 2030 00:00:00 GMT</Date><StorageClass>GLACIER</StorageClass></Transition></Rule>
			<Rule><Status>Enabled</Status><Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration></Rule>
			<ExpiryUpdatedAt>2024-05-01T10:00:00Z</ExpiryUpdatedAt></BucketLifecycleConfiguration>`,
	} {
		rules, err := ParseFile([]byte(file))
		if got := exportedText(t, rules); err != nil || got != want {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestFilesThatAreEasyToMisread(t *testing.T) {
	const yaml, rest = "Status: Enabled\nExpiration: {Days: 030}\nFilter:\n  ", `,"Expiration":{"Days":30}}]}`
	for file, want := range map[string]string{
		yaml + "Prefix: 2024.10":                              `{"Rules":[{"ID":"rule-1","Status":"Enabled","Filter":{"Prefix":"2024.10"}` + rest,
		yaml + "Tag: {Key: no, Value: True}":                  `{"Rules":[{"ID":"rule-1","Status":"Enabled","Filter":{"Tag":{"Key":"no","Value":"True"}}` + rest,
		`{"Status": "Enabled", "Expiration": {"Days": 30.0}}`: `{"Rules":[{"ID":"rule-1","Status":"Enabled","Filter":{}` + rest,
		`{"Rules": []}`:                                       `{"Rules":[]}`,
	} {
		rules, err := ParseFile([]byte(file))
		if got := exportedText(t, rules); err != nil || got != want {
			t.Errorf("%s: got %s, %v", file, got, err)
		}
	}
	rule := func(fields string) string { return `{"Rules": [{"Status": "Enabled", ` + fields + `}]}` }
	const days = `"Expiration": {"Days": 1}, `
	for file, want := range map[string]string{
		// Each of these could pass for a rule on the whole bucket.
		yaml:                   "line 3: rule 1: Filter cannot be null",
		yaml + "Prefix: #tmp/": "line 4: rule 1: Prefix cannot be null",
		yaml + "Prefix: !tmp/": "line 4: YAML takes ! for a tag",
		yaml + "Prefix: !":     "line 4: ",
		yaml + "Prefix: *.log": "read as YAML",
		yaml + "Prefix: a\n---\n" + yaml + "And: b": "a second YAML document",
		rule(days + `"Filter": {"Prefix": {}}`):     "Prefix must hold a value",
		rule(days + `"Filter": {"Prefix": null}`):   "Prefix cannot be null",
		rule(days + `"Filter": {"Tags": []}`):       "Tags is an empty list",
		rule(days + `"Filter": ""`):                 "Filter must hold elements",
		rule(days + `/* "Filter": {}`):              "unexpected end",
		`{"Rules": [], "Filter": {}}`:               `cannot hold "Filter"`,
		`{"Rules": [], "Rules": [{}]}`:              "Rules is given twice",
		`{"Rules": [,]}`:                            "invalid character",
		`{“Rules”: []}`:                             "straight quotes",
		"```json\n{}\n```":                          "Markdown",
		"just some words":                           "not a rule file",
		"// nothing":                                "it is empty",
		"Rules: &a [*a]":                            "line 1: ",
		rule(days + `"Prefix": "a\u0007"`):          "cannot carry",

		"/* one\ntwo */\n" + rule(days+`"Filtre": {}`):                        `line 3: rule 1: Rule cannot hold "Filtre": did you mean "Filter"?`,
		rule(days + `"Id": "a"`):                                              `did you mean "ID"?`,
		rule(`"Expire": {}`):                                                  `did you mean "Expiration"?`,
		rule(`"Transistions": [{}]`):                                          `did you mean "Transitions"?`,
		rule(`"noncurrent_version_expiration": {}`):                           `did you mean "NoncurrentVersionExpiration"?`,
		rule(`"NoncurrentVersionExpiration": {"Days": 1}`):                    `did you mean "NoncurrentDays"?`,
		rule(`"Days": 1`):                                                     "belongs inside Expiration",
		rule(`"Expiration": {"Weeks": 1}`):                                    "only Date, Days, ExpiredObjectDeleteMarker",
		rule(`"Transitions": [{"Days": 1, "StorageClass": "glacier"}]`):       `did you mean "GLACIER"?`,
		rule(`"Transition": {"Days": 1, "StorageClass": "WARM-TIER"}`):        "serve --storage-class",
		rule(`"DelMarkerExpiration": {"Days": 7}`):                            "tier set NAME --trash 7d",
		rule(`"AllVersionsExpiration": {"Days": 7}`):                          "only MinIO has AllVersionsExpiration",
		rule(`"Expiration": {"Days": 1, "ExpiredObjectAllVersions": true}`):   "NoncurrentVersionExpiration",
		rule(`"NoncurrentVersionExpiration": {"NewerNoncurrentVersions": 3}`): "tier set NAME --max-versions 4",
		`{"rules": [{}]}`:                                                     `did you mean "Rules"?`,
	} {
		if _, err := ParseFile([]byte(file)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", file, err, want)
		}
	}
}

func TestLegacyCodePages(t *testing.T) {
	const inJSON = "// %s\n" + `{"Status": "Enabled", "Expiration": {"Days": 1}, "Prefix": "%s"}`
	const inXML = `<?xml version="1.0" encoding="%s"?><LifecycleConfiguration><Rule><Status>Enabled</Status>
		<Prefix>%s</Prefix><Expiration><Days>1</Days></Expiration></Rule></LifecycleConfiguration>`
	for _, c := range []struct {
		savedIn                   encoding.Encoding
		form, head, prefix, given string
		// note and refusal are parts of what the user is told.
		note, refusal string
	}{
		{savedIn: charmap.Windows1252, form: inJSON, prefix: "Größe/", note: `"Größe/" in line 2`},
		{savedIn: charmap.Windows1252, form: inXML, head: "UTF-8", prefix: "café/", note: "Windows-1252"},
		{savedIn: charmap.Windows1251, form: inXML, head: "windows-1251", prefix: "логи/"},
		{savedIn: charmap.Windows1251, form: inJSON, head: "журналы", prefix: "logs/"},
		{savedIn: charmap.Windows1251, form: inJSON, prefix: "логи/", refusal: "line 2: the text is not Unicode"},
		{savedIn: charmap.Windows1251, form: inJSON, prefix: "логи/", given: "cp1251"},
		{savedIn: charmap.CodePage850, form: inJSON, prefix: "café/", refusal: "--encoding"},
		{savedIn: charmap.CodePage850, form: inJSON, prefix: "café/", given: "cp850"},
		{savedIn: japanese.ShiftJIS, form: inJSON, prefix: "表示/", refusal: "--encoding"},
		{savedIn: japanese.ShiftJIS, form: inJSON, prefix: "表示/", given: "shift_jis"},
		{savedIn: encoding.Nop, form: inJSON, prefix: "café/", given: "cp850"},
		{savedIn: encoding.Nop, form: inXML, head: "ISO-8859-1", prefix: "café/"},
	} {
		content, err := c.savedIn.NewEncoder().Bytes(fmt.Appendf(nil, c.form, c.head, c.prefix))
		var codePage CodePage
		if err != nil || c.given != "" && codePage.Set(c.given) != nil {
			t.Fatalf("%+v cannot be tried: %v", c, err)
		}
		file, err := ReadFile(content, codePage)
		if c.refusal != "" {
			if !strings.Contains(fmt.Sprint(err), c.refusal) {
				t.Errorf("%+v: got %v", c, err)
			}
			continue
		}
		sent, sentErr := ParseFile(file.Content)
		if err != nil || sentErr != nil || string(*sent.Rules[0].Prefix) != c.prefix || !strings.Contains(file.Note, c.note) || (file.Note == "") != (c.note == "") {
			t.Errorf("%+v: got %s, note %q, %v, %v", c, exportedText(t, sent), file.Note, err, sentErr)
		}
	}
}
