package platform

// A Source is where a vendor publishes one piece of collateral.
type Source struct {
	// Name is fit to begin a file's name.
	Name string
	URL  string
	// ChainHeader, if set, names the response header that holds the signer's
	// certificates, as URL-escaped PEM.
	ChainHeader string
	// Lasting means that the piece does not change, so one copy will do.
	Lasting bool
}
