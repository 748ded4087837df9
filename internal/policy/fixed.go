package policy

import "strings"

// Some keys describe parts of AWS that this server does not have. Their value is the same for
// every request, and true: none comes through a VPC endpoint, and none from an AWS service. So
// they are answered here, and no Context is asked. A key leaves these lists when the server
// gains what it describes.

// fixedValues returns the values of a key that is the same for every request.
func fixedValues(key Key) (values []string, fixed bool) {
	if strings.HasPrefix(string(key), "kms:encryptioncontext:") {
		return nil, true
	}
	if name, _, hasTag := strings.Cut(string(key), "/"); hasTag {
		return nil, isAbsentTag(name)
	}
	switch string(key) {
	case "aws:principalisawsservice", "aws:viaawsservice":
		// For anonymous callers too, so that a Deny which spares only AWS's services holds for everyone.
		return []string{"false"}, true
	case // Private networks and instances.
		"aws:sourcevpcarn", "aws:vpcsourceip", "aws:vpceaccount", "aws:vpceorgid", "aws:vpceorgpaths",
		"aws:ec2instancesourcevpc", "aws:ec2instancesourceprivateipv4", "ec2:sourceinstancearn", "ec2:roledelivery",
		"lambda:sourcefunctionarn",
		// Services and organizations.
		"aws:principalservicename", "aws:principalservicenameslist", "aws:calledvia", "aws:calledviafirst", "aws:calledvialast",
		"aws:sourceorgid", "aws:sourceorgpaths", "aws:resourceorgid", "aws:resourceorgpaths",
		// Temporary credentials.
		"aws:multifactorauthage", "aws:multifactorauthpresent", "aws:tokenissuetime", "aws:federatedprovider",
		"aws:sourceidentity", "aws:assumedroot",
		// KMS, and the tags of isAbsentTag.
		"kms:viaservice", "kms:calleraccount", "kms:encryptioncontextkeys", "aws:tagkeys",
		// Access points, access grants and inventories.
		"s3:accesspointnetworkorigin", "s3:accessgrantsinstancearn", "s3:inventoryaccessibleoptionalfields":
		return nil, true
	default:
		return nil, namesOrigin(key)
	}
}

// isAbsentTag knows the keys, without their tag, that no request has. On AWS a bucket's tags
// count only once ABAC is enabled for it, which cannot be done here. A request has tags of this
// kind only when it creates a bucket, which has no policy yet, or in S3 Control's TagResource.
func isAbsentTag(name string) bool {
	switch name {
	case "aws:principaltag", "s3:accesspointtag", "aws:resourcetag", "s3:buckettag", "aws:requesttag":
		return true
	default:
		return false
	}
}

// namesOrigin reports whether a key is one of the absent ones that, with a fixed value, keep a
// statement from being public on AWS.
func namesOrigin(key Key) bool {
	switch string(key) {
	case "aws:sourcevpc", "aws:sourcevpce", "aws:sourcearn", "aws:sourceaccount", "aws:sourceowner",
		"aws:principalorgid", "aws:principalorgpaths", "s3:dataaccesspointarn", "s3:dataaccesspointaccount":
		return true
	default:
		return false
	}
}

// isService reports whether a Service principal has the form of one of AWS's.
func isService(name string) bool {
	const allowed = "abcdefghijklmnopqrstuvwxyz0123456789.-"
	return consistsOf(name, allowed) && (strings.HasSuffix(name, ".amazonaws.com") || strings.HasSuffix(name, ".amazonaws.com.cn"))
}

// isCloudFrontIdentity reports whether an AWS principal is the older way to name that service.
func isCloudFrontIdentity(arn string) bool {
	id, found := strings.CutPrefix(arn, "arn:aws:iam::cloudfront:user/CloudFront Origin Access Identity ")
	return found && isUserName(id)
}
