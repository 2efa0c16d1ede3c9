package config

import "testing"

func TestOnlyLoopbackIsServedWithoutAToken(t *testing.T) {
	const refused = "an error"
	for _, c := range []struct{ http, token, want string }{
		{http: "8080", want: "127.0.0.1:8080"},
		{http: "8080", token: "t", want: "127.0.0.1:8080"},
		{http: ":8080", want: "127.0.0.1:8080"},
		{http: ":8080", token: "t", want: ":8080"},
		{http: "[::1]:8080", want: "[::1]:8080"},
		{http: "0.0.0.0:8080", want: refused},
		{http: "0.0.0.0:8080", token: "t", want: "0.0.0.0:8080"},
		{http: "127.0.0.1", want: refused},
	} {
		cfg := Config{HTTP: c.http, HTTPToken: c.token}
		got := refused
		if address, err := cfg.HTTPAddress(); err == nil {
			got = address.String()
		}
		if got != c.want {
			t.Errorf("%q with the token %q: got %s, want %s", c.http, c.token, got, c.want)
		}
	}
}
