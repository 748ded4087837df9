// Package cors parses a bucket's CORS configuration and chooses the response
// headers that it gives a cross-origin request.
package cors

import "encoding/xml"

// Config is a bucket's CORS configuration. Its JSON form is what is stored, so
// the JSON names must not change. Its XML form is the reply to GetBucketCors.
type Config struct {
	Rules []Rule `json:"rules"`
}

// Rule lets some origins use some methods. An allowed origin or header may
// contain one "*", which stands for any run of characters.
type Rule struct {
	ID             string   `json:"id,omitempty" xml:"ID,omitempty"`
	AllowedOrigins []string `json:"allowed_origins" xml:"AllowedOrigin"`
	AllowedMethods []string `json:"allowed_methods" xml:"AllowedMethod"`
	// MaxAgeSeconds is nil when it is not set; zero tells browsers not to cache.
	MaxAgeSeconds  *int32   `json:"max_age_seconds,omitempty" xml:"MaxAgeSeconds"`
	ExposeHeaders  []string `json:"expose_headers,omitempty" xml:"ExposeHeader"`
	AllowedHeaders []string `json:"allowed_headers,omitempty" xml:"AllowedHeader"`
}

// MarshalXML writes the CORSConfiguration element in S3's namespace. An XMLName
// field would do the same, but would be state that the stored form loses.
func (c Config) MarshalXML(encoder *xml.Encoder, _ xml.StartElement) error {
	root := xml.StartElement{Name: xml.Name{Space: "http://s3.amazonaws.com/doc/2006-03-01/", Local: rootName}}
	return encoder.EncodeElement(struct{ CORSRule []Rule }{c.Rules}, root)
}
