package main

import (
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"strconv"
	"strings"

	"s3gateway/internal/layout"
)

// The types here are flag values that check themselves as they are parsed.

type formatValue layout.Format

func (f *formatValue) Type() string   { return "N" }
func (f *formatValue) String() string { return strconv.Itoa(int(*f)) }

func (f *formatValue) Set(text string) error {
	n, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return fmt.Errorf("%q is not the number of a format", text)
	}
	*f = formatValue(n)
	return layout.Format(n).Validate()
}

type networksValue []netip.Prefix

func (n *networksValue) Type() string   { return "CIDR" }
func (n *networksValue) String() string { return strings.Trim(fmt.Sprint(*n), "[]") }

func (n *networksValue) Set(list string) error {
	for text := range strings.SplitSeq(list, ",") {
		network, err := netip.ParsePrefix(text)
		if address, notAddress := netip.ParseAddr(text); notAddress == nil {
			network = netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen())
		} else if err != nil {
			return fmt.Errorf("%q is neither an address nor a network such as 10.0.0.0/8", text)
		}
		*n = append(*n, network)
	}
	return nil
}

type logFormat string

const (
	logText logFormat = "text"
	logJSON logFormat = "json"
)

func (f *logFormat) Type() string   { return "FORMAT" }
func (f *logFormat) String() string { return string(*f) }

func (f *logFormat) Set(text string) error {
	if *f = logFormat(text); *f != logText && *f != logJSON {
		return fmt.Errorf("use %s or %s", logText, logJSON)
	}
	return nil
}

func (f *logFormat) logger(w io.Writer, level slog.Level) *slog.Logger {
	opts := &slog.HandlerOptions{Level: level}
	if *f == logJSON {
		return slog.New(slog.NewJSONHandler(w, opts))
	}
	return slog.New(slog.NewTextHandler(w, opts))
}

type levelValue struct{ slog.Level }

func (l *levelValue) Type() string          { return "LEVEL" }
func (l *levelValue) Set(text string) error { return l.UnmarshalText([]byte(text)) }
