package admin

import (
	"reflect"

	"s3gateway/internal/access"
)

// Description is what the generated reference says of a call.
type Description struct {
	Method, Path string
	// Parameters are those of the query.
	Parameters []string
	Effect     access.Effect
	// ForOwners says that a bucket's owner may make the call, besides root.
	ForOwners bool
	// Body and Reply are the types of its JSON documents.
	Body, Reply reflect.Type
}

// Describe returns every call of the API.
func Describe() (all []Description) {
	for _, rt := range new(handler).routes() {
		all = append(all, Description{rt.method, apiRoot + rt.path, rt.parameters, rt.effect, rt.forOwners, rt.serve.body, rt.serve.reply})
	}
	return all
}
