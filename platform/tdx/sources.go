package tdx

import (
	"strings"

	"github.com/google/go-tdx-guest/pcs"

	"github.com/trace-attest/trace/platform"
)

// Service is Intel's provisioning certification service.
const Service = "https://api.trustedservices.intel.com"

// rootCRL is on a host of its own. A caching service has it under rootcacrl.
const rootCRL = "https://certificates.trustedservices.intel.com/IntelSGXRootCA.der"

// Sources lists what a service like Intel's has for a quote. It takes no
// address from the quote, which nobody has verified yet.
func Sources(evidence *platform.Evidence, service string) ([]platform.Source, error) {
	q, err := parseQuote(evidence.Report)
	if err != nil {
		return nil, err
	}
	chain, pck, err := q.certificates()
	if err != nil {
		return nil, err
	}
	ca := "platform"
	if strings.Contains(chain[1].Subject.CommonName, "Processor") {
		ca = "processor"
	}
	sgx, tdx, root := service+"/sgx/certification/v4/", service+"/tdx/certification/v4/", rootCRL
	if service != Service {
		root = sgx + "rootcacrl"
	}
	return []platform.Source{
		{Name: "intel-tcb-info-" + pck.FMSPC, URL: tdx + "tcb?fmspc=" + pck.FMSPC, ChainHeader: pcs.TcbInfoIssuerChainPhrase},
		{Name: "intel-qe-identity", URL: tdx + "qe/identity", ChainHeader: pcs.SgxQeIdentityIssuerChainPhrase},
		{Name: "intel-" + ca + "-crl", URL: sgx + "pckcrl?ca=" + ca + "&encoding=der"},
		{Name: "intel-root-crl", URL: root},
	}, nil
}
