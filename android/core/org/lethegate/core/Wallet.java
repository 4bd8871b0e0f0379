package org.lethegate.core;

import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import org.lethegate.core.net.Network;
import org.lethegate.core.net.Socks;

/** Credentials, pinned keys and the proxy. Nothing of a document is ever here. Each call reads the vault anew. */
public final class Wallet {
    private static final int VERSION = 1;

    private final Vault vault;

    public Wallet(Vault vault) {
        this.vault = vault;
    }

    /** The credential that answers a question; or none, and why the newest does not, if there is one. */
    public record Choice(Optional<Credential> credential, Optional<Refusal> reason) {}

    public synchronized List<Credential> credentials() throws Refusal {
        List<Credential> held = new ArrayList<>();
        for (Json each : load().objects("credentials")) {
            held.add(new Credential(each));
        }
        return held;
    }

    /** Those that this wallet has asked for a credential. */
    public synchronized List<String> mediators() throws Refusal {
        return load().object("pins").names();
    }

    /** As host:port, or empty. */
    public synchronized String proxy() throws Refusal {
        return load().text("proxy");
    }

    public synchronized void setProxy(Optional<Socks> proxy) throws Refusal {
        save(load().with("proxy", proxy.map(Socks::toString).orElse("")));
    }

    /** If the wallet cannot be opened there is none, so that nothing goes out past a proxy that was set. */
    public Network network() throws Refusal {
        String proxy = proxy();
        return new Network(proxy.isEmpty() ? Optional.empty() : Optional.of(Socks.parse(proxy)));
    }

    public Choice choose(Question question) throws Refusal {
        List<Refusal> reasons = new ArrayList<>();
        for (Credential each : credentials()) {
            try {
                each.requireAnswers(question);
                return new Choice(Optional.of(each), Optional.empty());
            } catch (Refusal reason) {
                reasons.add(reason);
            }
        }
        return new Choice(Optional.empty(), reasons.stream().findFirst());
    }

    /** Return what the gate is to be sent. It is stored first, so that no crash can use a pseudonym twice. */
    public synchronized Json show(Credential chosen, Question question) throws Refusal {
        List<Credential> held = credentials();
        Credential current =
                held.stream().filter(chosen::isSameAs).findFirst().orElseThrow(() -> new Refusal("needs_tap"));
        Json shown = Kernel.call("show", question.arguments().with("credential", current.stored), "fault")
                .object("value");
        held.set(held.indexOf(current), new Credential(shown.object("credential")));
        store(held);
        return new Json().with("showing", shown.text("showing"));
    }

    /** It replaces those that have ended, and those that it makes needless. */
    synchronized void keep(Credential fresh) throws Refusal {
        List<Credential> held = credentials();
        held.removeIf(old -> old.hasEnded() || fresh.makesNeedless(old));
        held.add(0, fresh);
        store(held);
    }

    public synchronized void forget(Credential credential) throws Refusal {
        List<Credential> held = credentials();
        held.removeIf(credential::isSameAs);
        store(held);
    }

    /** Also the pinned keys and the proxy. It works on a wallet that cannot be opened. */
    public synchronized void erase() throws Refusal {
        vault.erase();
    }

    /** Call this before the mediator sees a document: it must choose its keys without knowing who asks. */
    public Pin fetchPin(Mediator mediator) throws Refusal {
        Pin.Offer offer = mediator.offer();
        synchronized (this) {
            Json pins = load().object("pins");
            String name = mediator.origin().toString();
            Pin known = pins.has(name) ? Pin.read(pins.object(name)) : new Pin(offer.current(), "", 0);
            Pin pin = known.following(offer, Instant.now().getEpochSecond());
            if (pins.has(name)) { // A first one is stored only once the visitor has asked for a credential.
                pin(mediator, pin);
            }
            pin.requireIn(offer);
            return pin;
        }
    }

    synchronized void pin(Mediator mediator, Pin pin) throws Refusal {
        Json content = load();
        content.object("pins").with(mediator.origin().toString(), pin.toJson());
        save(content);
    }

    private void store(List<Credential> held) throws Refusal {
        save(load().with("credentials", held.stream().map(each -> each.stored).collect(Collectors.toList())));
    }

    private Json load() throws Refusal {
        Optional<byte[]> stored = vault.read();
        if (!stored.isPresent()) {
            return new Json()
                    .with("version", VERSION)
                    .with("proxy", "")
                    .with("credentials", List.of())
                    .with("pins", new Json());
        }
        Json content = Json.parse(new String(stored.get(), StandardCharsets.UTF_8), "bad_wallet");
        if (content.number("version") != VERSION) {
            throw new Refusal("newer_format");
        }
        return content;
    }

    private void save(Json content) throws Refusal {
        vault.write(content.encode());
    }
}
