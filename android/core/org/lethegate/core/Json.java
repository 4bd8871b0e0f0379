package org.lethegate.core;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import com.google.gson.Strictness;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import java.io.IOException;
import java.io.StringReader;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.function.Predicate;

/** A JSON object. A member that is missing, or of another type, is refused under the code that it was read with. */
public final class Json {
    /** The deepest message nests 6 levels. */
    private static final int MAX_DEPTH = 16;

    private final JsonObject members;
    private final String code;

    private Json(JsonObject members, String code) {
        this.members = members;
        this.code = code;
    }

    public Json() {
        this(new JsonObject(), "fault");
    }

    /** The caller bounds the size. */
    public static Json parse(String text, String code) throws Refusal {
        JsonReader reader = new JsonReader(new StringReader(text));
        reader.setStrictness(Strictness.STRICT);
        reader.setNestingLimit(MAX_DEPTH);
        try {
            JsonElement value = JsonParser.parseReader(reader);
            if (value.isJsonObject() && reader.peek() == JsonToken.END_DOCUMENT) {
                return new Json(value.getAsJsonObject(), code);
            }
        } catch (IOException | JsonParseException damaged) {
            throw new Refusal(code);
        }
        throw new Refusal(code);
    }

    public static String base64(byte[] data) {
        return Base64.getUrlEncoder().withoutPadding().encodeToString(data);
    }

    /** Only the one spelling that {@link #base64} gives. */
    public static byte[] fromBase64(String text, String code) throws Refusal {
        try {
            byte[] data = Base64.getUrlDecoder().decode(text);
            if (base64(data).equals(text)) {
                return data;
            }
        } catch (IllegalArgumentException damaged) {
            throw new Refusal(code);
        }
        throw new Refusal(code);
    }

    /** The value is a text, a number, a flag, bytes, an object, or a list of those. */
    public Json with(String name, Object value) {
        members.add(name, element(value));
        return this;
    }

    public Json copy() {
        return new Json(members.deepCopy(), code);
    }

    public boolean has(String name) {
        return members.has(name) && !members.get(name).isJsonNull();
    }

    public List<String> names() {
        return new ArrayList<>(members.keySet());
    }

    public String text(String name) throws Refusal {
        return primitive(members.get(name), JsonPrimitive::isString).getAsString();
    }

    /** Empty if it is not there as a text. */
    public String textIfAny(String name) {
        return members.get(name) instanceof JsonPrimitive value && value.isString() ? value.getAsString() : "";
    }

    public byte[] bytes(String name) throws Refusal {
        return fromBase64(text(name), code);
    }

    public boolean flag(String name) throws Refusal {
        return primitive(members.get(name), JsonPrimitive::isBoolean).getAsBoolean();
    }

    public long number(String name) throws Refusal {
        String digits = primitive(members.get(name), JsonPrimitive::isNumber).getAsString();
        if (!digits.matches("-?[0-9]{1,18}")) {
            throw new Refusal(code);
        }
        return Long.parseLong(digits);
    }

    public Json object(String name) throws Refusal {
        return object(members.get(name));
    }

    public List<Json> objects(String name) throws Refusal {
        List<Json> found = new ArrayList<>();
        for (JsonElement each : array(name)) {
            found.add(object(each));
        }
        return found;
    }

    public List<String> texts(String name) throws Refusal {
        List<String> found = new ArrayList<>();
        for (JsonElement each : array(name)) {
            found.add(primitive(each, JsonPrimitive::isString).getAsString());
        }
        return found;
    }

    public boolean lists(String name, int number) throws Refusal {
        return array(name).asList().stream().anyMatch(each -> each.toString().equals(String.valueOf(number)));
    }

    public byte[] encode() {
        return members.toString().getBytes(StandardCharsets.UTF_8);
    }

    private JsonArray array(String name) throws Refusal {
        if (members.get(name) instanceof JsonArray found) {
            return found;
        }
        throw new Refusal(code);
    }

    private Json object(JsonElement value) throws Refusal {
        if (value instanceof JsonObject found) {
            return new Json(found, code);
        }
        throw new Refusal(code);
    }

    private JsonPrimitive primitive(JsonElement value, Predicate<JsonPrimitive> isWanted) throws Refusal {
        if (value instanceof JsonPrimitive found && isWanted.test(found)) {
            return found;
        }
        throw new Refusal(code);
    }

    private static JsonElement element(Object value) {
        if (value instanceof List<?> items) {
            JsonArray array = new JsonArray();
            items.forEach(each -> array.add(element(each)));
            return array;
        }
        if (value instanceof Json object) {
            return object.members;
        }
        if (value instanceof Number number) {
            return new JsonPrimitive(number);
        }
        if (value instanceof Boolean flag) {
            return new JsonPrimitive(flag);
        }
        return new JsonPrimitive(value instanceof byte[] data ? base64(data) : (String) value);
    }
}
