package console

import (
	"net/url"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// link is an address within the console, properly encoded.
type link string

// With adds a parameter unless it is empty.
func (l link) With(name, value string) link {
	if value == "" {
		return l
	}
	separator := "?"
	if strings.Contains(string(l), "?") {
		separator = "&"
	}
	return l + link(separator+name+"="+url.QueryEscape(value))
}

// Query returns the parameters, for a form to carry as "with".
func (l link) Query() string {
	_, query, _ := strings.Cut(string(l), "?")
	return query
}

// bucketLink leads to one of a bucket's pages, or with none to its objects.
func bucketLink(bucket meta.BucketName, page string) link {
	return link(strings.TrimSuffix("/buckets/"+url.PathEscape(string(bucket))+"/"+page, "/"))
}

func objectLink(name engine.Name, page string) link {
	return bucketLink(name.Bucket, page).With("key", string(name.Key))
}

func folderLink(bucket meta.BucketName, folder meta.Key) link {
	return bucketLink(bucket, "").With("prefix", string(folder))
}

// folderOf returns a key up to its last slash.
func folderOf(key meta.Key) meta.Key { return key[:strings.LastIndex(string(key), "/")+1] }

// crumb is one step of the way from a bucket to a folder.
type crumb struct {
	Name string
	Link link
}

// crumbsTo returns the steps to a folder. root leads to the top of the bucket.
func crumbsTo(bucket meta.BucketName, folder meta.Key, root link) []crumb {
	crumbs, path := []crumb{{string(bucket), root}}, ""
	for part := range strings.SplitAfterSeq(string(folder), "/") {
		if path += part; part != "" {
			crumbs = append(crumbs, crumb{strings.TrimSuffix(part, "/"), root.With("prefix", path)})
		}
	}
	return crumbs
}
