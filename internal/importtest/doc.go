// Package importtest holds the tests of imports, which need S3 servers at both ends
// and so cannot be in package migration. A source is either a second gateway, or a
// script of what other servers answer.
package importtest
