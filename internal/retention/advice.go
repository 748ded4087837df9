package retention

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// unknownField words the mistake of a child that its parent cannot hold. allowed are the
// names that it can, as parser.fields takes them.
func unknownField(parent, child *node, allowed []string) string {
	if instead := minioEquivalent(child); instead != "" {
		return fmt.Sprintf("only MinIO has %s: %s", child.name, instead)
	}
	var names []string
	for _, name := range allowed {
		name, repeated := strings.CutSuffix(strings.TrimSuffix(name, "!"), "*")
		// Outside XML, what repeats is a list with a plural name.
		if repeated && parent.shape != anyShape {
			name += "s"
		}
		names = append(names, name)
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "ExpiryUpdatedAt" })
	message := fmt.Sprintf("%s cannot hold %q", parent.name, child.name)
	if home := homeOf(child.name); home != "" && parent.name == "Rule" {
		return fmt.Sprintf("%s, which belongs inside %s", message, home)
	}
	if meant := closest(child.name, names); meant != "" {
		return fmt.Sprintf("%s: did you mean %q?", message, meant)
	}
	return message + ", only " + strings.Join(names, ", ")
}

// homeOf returns where a field goes that people put directly in a rule.
func homeOf(name string) string {
	switch name {
	case "Days", "Date", "ExpiredObjectDeleteMarker":
		return "Expiration"
	case "NoncurrentDays", "NewerNoncurrentVersions":
		return "NoncurrentVersionExpiration"
	case "Tag", "And", "ObjectSizeGreaterThan", "ObjectSizeLessThan":
		return "Filter"
	case "DaysAfterInitiation":
		return "AbortIncompleteMultipartUpload"
	}
	return ""
}

// closest returns the name that a word is a slip for, or "". Case and underscores count for nothing.
func closest(word string, names []string) string {
	const longest = 64
	if len(word) > longest {
		return ""
	}
	plain := func(text string) string {
		return strings.NewReplacer("_", "", "-", "", " ", "").Replace(strings.ToLower(text))
	}
	word = plain(word)
	best, bestDistance := "", max(2, len(word)/3)+1
	for _, name := range names {
		if distance := slipsBetween(word, plain(name)); distance < bestDistance && distance < len(name) {
			best, bestDistance = name, distance
		}
	}
	if best != "" || len(word) < 4 {
		return best
	}
	// Failing that, a name that was cut short or added to: Expire, Days for NoncurrentDays, ExpirationInDays.
	for _, name := range names {
		if strings.Contains(plain(name), word[:len(word)-1]) || len(name) >= 4 && strings.Contains(word, plain(name)) {
			return name
		}
	}
	return ""
}

// slipsBetween is the edit distance, except that a word whose only fault is two swapped letters has one slip.
func slipsBetween(word, name string) int {
	for i := 1; i < len(word); i++ {
		if word != name && word[:i-1]+word[i:i+1]+word[i-1:i]+word[i+1:] == name {
			return 1
		}
	}
	return levenshtein.ComputeDistance(word, name)
}

// minioEquivalent says how to get the effect of an action that only MinIO has, or returns "".
func minioEquivalent(action *node) string {
	switch action.name {
	case "DelMarkerExpiration":
		return fmt.Sprintf("here a tier removes deleted keys for good, with `gateway tier set NAME --trash %sd` and `gateway tier assign`", numberIn(action, "Days"))
	case "ExpiredObjectAllVersions", "AllVersionsExpiration":
		return "here, use Expiration with Days, and remove what it leaves with NoncurrentVersionExpiration or with a tier, `gateway tier set NAME --trash 1s`"
	case "MaxNoncurrentVersions":
		return "here, use NewerNoncurrentVersions with NoncurrentDays, or a tier with `gateway tier set NAME --max-versions N`"
	}
	return ""
}

// numberIn returns a field's number, or a placeholder for one.
func numberIn(n *node, name string) string {
	if field := n.child(name); field != nil {
		if number, err := strconv.ParseUint(strings.TrimSpace(field.text), 10, 31); err == nil {
			return strconv.FormatUint(number, 10)
		}
	}
	return "N"
}

// missingField words the mistake of an element that lacks a required child.
func missingField(n *node, name string) string {
	message := n.name + " needs " + name
	if n.name != "NoncurrentVersionExpiration" || n.child("NewerNoncurrentVersions") == nil {
		return message
	}
	versions := "N"
	if newer, err := strconv.Atoi(numberIn(n, "NewerNoncurrentVersions")); err == nil {
		// A tier counts the current version too.
		versions = strconv.Itoa(newer + 1)
	}
	return fmt.Sprintf("%s: only MinIO limits versions by count alone, and here a tier does that, with `gateway tier set NAME --max-versions %s`", message, versions)
}

// unknownClass words the mistake of a transition to something that is no colder class.
func unknownClass(class string) string {
	classes := []string{"STANDARD_IA", "ONEZONE_IA", "INTELLIGENT_TIERING", "GLACIER_IR", "GLACIER", "DEEP_ARCHIVE"}
	message := fmt.Sprintf("there is no transition to %q", class)
	if meant := closest(class, classes); meant != "" {
		return fmt.Sprintf("%s: did you mean %q?", message, meant)
	}
	return message + ", only to " + strings.Join(classes, ", ") +
		"; in place of a MinIO remote tier, put one of these on a back end with `gateway serve --storage-class GLACIER=@NAME`"
}
