// Package payment checks that a blockchain transaction paid for a call to an
// OpenTrust tool, and that it pays for only one.
//
// The facts are the word of a node that the caller names. A transaction is
// public and names no agent, so whoever presents it first gets the call.
package payment

import (
	"context"
	"errors"
	"fmt"
	"math/big"
	"net/http"

	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// The codes of a proof that is refused.
const (
	CodeTerms       result.Code = "opentrust_payment_terms"
	CodeNode        result.Code = "opentrust_payment_node"
	CodeNetwork     result.Code = "opentrust_payment_network"
	CodeUnknown     result.Code = "opentrust_payment_unknown"
	CodeFailed      result.Code = "opentrust_payment_failed"
	CodeUnconfirmed result.Code = "opentrust_payment_unconfirmed"
	CodeRecipient   result.Code = "opentrust_payment_recipient"
	CodeContract    result.Code = "opentrust_payment_contract"
	CodeAmount      result.Code = "opentrust_payment_amount"
	CodeReused      result.Code = "opentrust_payment_reused"
)

// Header is where a caller puts the transaction's hash.
const Header = "X-Payment-TxHash"

// Config is what a Verifier is made from.
type Config struct {
	// Terms are the Commerce of the tool's verified passport.
	Terms opentrust.Commerce
	// Node is the URL of a JSON-RPC node on the terms' network. There is no default.
	Node string
	// Contract is the address of the token in which the terms are priced: an
	// ERC-20 contract or a Solana mint. Decimals is the token's, 6 for USDC.
	Contract string
	Decimals uint8
	// State remembers which transactions have been used.
	State *opentrust.State
	// HTTP defaults to a client that demands TLS 1.2.
	HTTP *http.Client
}

// A Verifier redeems proofs of payment to one tool. It is safe for concurrent use.
type Verifier struct {
	config Config
	chain  chain
	node   node
	// recipient and contract are in the chain's one spelling.
	recipient, contract string
}

// A Receipt is a payment that was accepted.
type Receipt struct {
	// Transaction is the hash, in the chain's one spelling.
	Transaction string
	Paid        opentrust.Amount
	// Confirmations is 32 for a Solana transaction that is final.
	Confirmations uint64
}

// A chain is one family of networks.
type chain interface {
	// address and hash return the one spelling of a value, if it is valid.
	address(s string) (string, bool)
	hash(s string) (string, bool)
	confirmationsNeeded() uint64
	read(ctx context.Context, n node, hash string) (transaction, error)
}

// A transaction is one that a node knows to have succeeded.
type transaction struct {
	confirmations uint64
	changes       []change
}

// A change is a gain or loss in one owner's holding of one token.
type change struct {
	owner, contract string
	units           *big.Int
}

// New returns a Verifier. Terms that no proof could meet give CodeTerms.
func New(config Config) (*Verifier, error) {
	network, err := chainOf(config.Terms)
	if err != nil {
		return nil, err
	}
	v := &Verifier{config: config, chain: network, node: node{config.Node, config.HTTP}}
	if config.HTTP == nil {
		v.node.client = fetch.NewClient()
	}
	var ok bool
	if v.recipient, ok = network.address(config.Terms.Wallet); !ok {
		return nil, result.Refuse(CodeTerms, "the passport's wallet %s is no address on %s", text.Quote(config.Terms.Wallet), config.Terms.Network)
	}
	if v.contract, ok = network.address(config.Contract); !ok {
		return nil, fmt.Errorf("the contract %s is no address on %s", text.Quote(config.Contract), config.Terms.Network)
	}
	switch {
	case fetch.CheckURL(config.Node) != nil:
		return nil, errors.New("the node needs an https URL (http only on loopback)")
	case config.Decimals == 0:
		return nil, errors.New("state the token's decimals; USDC and USDT have 6")
	case config.State == nil:
		return nil, errors.New("a State is needed, or one payment would buy any number of calls")
	}
	return v, nil
}

func chainOf(terms opentrust.Commerce) (chain, error) {
	switch {
	case terms.Access != "transaction_proof":
		return nil, result.Refuse(CodeTerms, "the passport's access type is %s, want transaction_proof", text.Quote(terms.Access))
	case terms.Price == nil:
		return nil, result.Refuse(CodeTerms, "the passport names no price")
	case terms.Currency != "USDC" && terms.Currency != "USDT":
		return nil, result.Refuse(CodeTerms, "the price is in %s, and proofs are defined for USDC and USDT", text.Quote(terms.Currency))
	}
	switch terms.Network {
	case "base":
		return evm{chainID: 8453}, nil
	case "ethereum":
		return evm{chainID: 1}, nil
	case "solana":
		return solana{}, nil
	}
	return nil, result.Refuse(CodeTerms, "the network is %s, and finality is defined for base, ethereum and solana", text.Quote(terms.Network))
}

// Redeem accepts a transaction that meets the terms, once. One that is refused
// is not used up, so it can be presented again when it has been confirmed.
func (v *Verifier) Redeem(ctx context.Context, transactionHash string) (Receipt, error) {
	terms := v.config.Terms
	hash, ok := v.chain.hash(transactionHash)
	if !ok {
		return Receipt{}, fmt.Errorf("found %s, want the hash of a transaction on %s", text.Quote(transactionHash), terms.Network)
	}
	tx, err := v.chain.read(ctx, v.node, hash)
	if err != nil {
		return Receipt{}, err
	}
	if needed := v.chain.confirmationsNeeded(); tx.confirmations < needed {
		return Receipt{}, result.Refuse(CodeUnconfirmed, "it has %d of %d confirmations; present it again later", tx.confirmations, needed)
	}
	paid, err := v.paid(tx)
	if err != nil {
		return Receipt{}, err
	}
	if first, err := v.config.State.Use("payment " + terms.Network + " " + hash); err != nil {
		return Receipt{}, err
	} else if !first {
		return Receipt{}, result.Refuse(CodeReused, "this transaction has already paid for a call")
	}
	return Receipt{hash, paid, tx.confirmations}, nil
}

// paid is the recipient's net gain, so money that only passes through is none.
func (v *Verifier) paid(tx transaction) (opentrust.Amount, error) {
	net, reached, inToken := new(big.Int), false, false
	for _, c := range tx.changes {
		reached = reached || c.owner == v.recipient
		if c.owner == v.recipient && c.contract == v.contract {
			inToken = true
			net.Add(net, c.units)
		}
	}
	terms, paid := v.config.Terms, opentrust.FromUnits(net, v.config.Decimals)
	switch {
	case !reached:
		return paid, result.Refuse(CodeRecipient, "it moves no token to %s", v.recipient)
	case !inToken:
		return paid, result.Refuse(CodeContract, "it pays in another token than %s at %s", terms.Currency, v.contract)
	case terms.Price.Exceeds(paid):
		return paid, result.Refuse(CodeAmount, "it pays %s %s, and the price is %s", paid, terms.Currency, terms.Price)
	}
	return paid, nil
}

func errUnknown() error {
	return result.Refuse(CodeUnknown, "the node knows no such transaction, or it is still pending")
}

func errFailed() error { return result.Refuse(CodeFailed, "the transaction failed, and moved nothing") }
