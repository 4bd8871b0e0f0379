package org.lethegate.core;

import java.io.IOException;
import java.net.URLDecoder;
import java.time.LocalDate;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import org.lethegate.core.net.Network;
import org.lethegate.core.net.Origin;

/**
 * The link on a gate's proof page.
 *
 * @param wantsCode whether the page says that the browser which asked is on another screen
 */
public record ProofLink(Origin origin, String target, boolean wantsCode) {
    private static final String APP_LINK = "lethegate://prove?";
    private static final String PATH = "/.lethegate/proof?";
    private static final int MAX_CHARS = 100_000;

    public static ProofLink parse(String text) throws Refusal {
        if (!text.startsWith(APP_LINK) || text.length() > MAX_CHARS) {
            throw new Refusal("bad_url");
        }
        List<String> fields = Arrays.asList(text.substring(APP_LINK.length()).split("&"));
        String field = fields.stream()
                .filter(each -> each.startsWith("link="))
                .findFirst()
                .orElse("link=");
        String link = decode(field.substring("link=".length()));
        int path = link.indexOf(PATH);
        if (path < 0 || !link.matches("[!-~]+")) {
            throw new Refusal("bad_url");
        }
        Origin origin = Origin.parse(link.substring(0, path), "bad_url").requirePrivate();
        return new ProofLink(
                origin, link.substring(path), fields.stream().anyMatch(each -> each.startsWith("show_code=")));
    }

    public Question fetchQuestion(Network network) throws Refusal {
        Question question = new Question(network.get(origin, target));
        // Otherwise a site could pass on another gate's request, and be let in there on the visitor's passport.
        if (!origin.isSameAs(question.gate)) {
            throw new Refusal("another_origin");
        }
        // A gate that moved the date could narrow a birthday down, one proof at a time.
        if (Math.abs(ChronoUnit.DAYS.between(question.today, LocalDate.now(ZoneOffset.UTC))) > 1) {
            throw new Refusal("wrong_date");
        }
        return question;
    }

    public Outcome send(Question question, Json answer, boolean byCode, Network network) throws Refusal {
        Json reply = network.post(origin, target, byCode ? answer.copy().with("show_code", true) : answer);
        if (byCode) {
            if (!reply.textIfAny("code").matches("[0-9A-Z-]{4,20}")) {
                throw new Refusal("older_gate");
            }
            return new Outcome.Code(reply.text("code"));
        }
        String own = question.gate + "/.lethegate/";
        if (reply.textIfAny("redirect_uri").matches(Pattern.quote(own) + "[a-z-]+\\?[!-~]+")) {
            return new Outcome.Address(reply.text("redirect_uri"));
        }
        if (!reply.text("receipt").matches("[A-Za-z0-9._-]+")) {
            throw new Refusal("not_a_gate");
        }
        return new Outcome.Address(own + "proved?receipt=" + reply.text("receipt"));
    }

    private static String decode(String escaped) throws Refusal {
        try {
            return URLDecoder.decode(escaped, "UTF-8");
        } catch (IOException | IllegalArgumentException damaged) {
            throw new Refusal("bad_url");
        }
    }
}
