package policy

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/dates"
)

const digits = "0123456789"

// consistsOf reports whether text is one or more of the allowed characters.
func consistsOf(text, allowed string) bool {
	return text != "" && strings.TrimLeft(text, allowed) == ""
}

func parseNumber(text string) (float64, error) {
	number, err := strconv.ParseFloat(text, 64)
	// ParseFloat alone would also take NaN, Inf and hexadecimal.
	if err != nil || !consistsOf(text, digits+"+-.eE") {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return number, nil
}

// parseDate takes seconds since the epoch or a W3C profile of ISO 8601. Four
// digits are a year, a time with no zone is in UTC, and a space may stand for the T.
func parseDate(text string) (time.Time, error) {
	// Far larger counts of seconds overflow time.Time and compare wrongly.
	const epochBits = 56
	if len(text) != len("2006") && consistsOf(text, digits) {
		if seconds, err := strconv.ParseInt(text, 10, epochBits); err == nil {
			return time.Unix(seconds, 0), nil
		}
	}
	for _, layout := range [...]string{
		time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", time.DateOnly, "2006-01", "2006",
	} {
		if date, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return date, nil
		}
	}
	// The layouts above spare each request's own time the allocations of the lenient reader.
	if date, err := dates.Parse(text); err == nil {
		return date, nil
	}
	return time.Time{}, fmt.Errorf("%q is not an ISO 8601 date or seconds since the epoch", text)
}

func parseBool(text string) (bool, error) {
	isTrue := strings.EqualFold(text, "true")
	if !isTrue && !strings.EqualFold(text, "false") {
		return false, fmt.Errorf("%q is not true or false", text)
	}
	return isTrue, nil
}

// parseNetwork takes a CIDR range or a single address.
func parseNetwork(text string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(text)
	if err != nil {
		address, err := netip.ParseAddr(text)
		if err != nil || address.Zone() != "" {
			return netip.Prefix{}, fmt.Errorf("%q is not an IP address or a CIDR range", text)
		}
		network = netip.PrefixFrom(address, address.BitLen())
	}
	network = network.Masked()
	// Requests' addresses are unmapped before they are compared, so ranges must be.
	const mappingBits = 96
	if network.Addr().Is4In6() {
		network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-mappingBits)
	}
	return network, nil
}
