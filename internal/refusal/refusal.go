// Package refusal has the errors by which the services behind the admin API turn
// a request down. Their messages are meant for the operator.
package refusal

import "fmt"

// Kind is the reason for a refusal.
type Kind string

// The kinds, by the codes that the admin API reports.
const (
	// Invalid is a request that could never be right.
	Invalid Kind = "InvalidRequest"
	// NotFound is a request about something that does not exist.
	NotFound Kind = "NotFound"
	// Conflict is a request that the store's present state rules out.
	Conflict Kind = "Conflict"
)

// Error is a refusal. Nothing was changed.
type Error struct {
	Kind    Kind
	Message string
}

func (e *Error) Error() string { return e.Message }

// Errorf returns a refusal of the kind.
func (k Kind) Errorf(format string, args ...any) error {
	return &Error{k, fmt.Sprintf(format, args...)}
}
