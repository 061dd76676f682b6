-- Turns the pages' classes into the functions of article.typ, and drops what serves only a screen.

local LONG_TABLE = 12 -- rows; a longer one may run over a page
local STYLED = pandoc.List({ "se", "evidence", "printed", "differs", "holds", "qualified", "fails" })

local function is_long(element) return #element.bodies[1].body > LONG_TABLE end

local function around(raw, opening, content)
  local wrapped = pandoc.List({ raw("typst", opening .. "[") })
  wrapped:extend(content)
  wrapped:insert(raw("typst", "]"))
  return wrapped
end

function Span(span)
  local class = span.classes[1]
  if STYLED:includes(class) then
    local wrapped = around(pandoc.RawInline, "#" .. class, span.content)
    wrapped:insert(pandoc.RawInline("typst", ";"))
    if span.classes:includes("below") then wrapped:insert(1, pandoc.LineBreak()) end
    return wrapped
  end
end

function Str(word) -- Pandoc writes a straight apostrophe, which Typst sets as a prime after a digit.
  if word.text:match("^%d+’s") then return pandoc.RawInline("typst", word.text) end
end

function CodeBlock(block)
  if block.attributes["code-fold"] then return {} end
  return pandoc.RawBlock("typst", "````" .. (block.classes:includes("python") and "python" or "")
    .. "\n" .. block.text .. "\n````")
end

function Image(image) -- They are drawn for a phone, with type that would be larger than the text.
  image.attributes.width, image.attributes.height = "60%", nil
  return image
end

function Plain(block) -- All that Pandoc leaves of the fallback's <summary>.
  if pandoc.utils.stringify(block) == "Code" then return {} end
end

function Table(element)
  for _, column in ipairs(element.colspecs) do column[2] = nil end
  return around(pandoc.RawBlock, "#centred(" .. tostring(is_long(element)) .. ")", { element })
end

local warned = false

function Div(div)
  local function is(class) return div.classes:includes(class) end
  if is("colophon") or (is("run") and warned) then
    return {}
  elseif is("run") then
    warned = true
  elseif is("notice") then
    return around(pandoc.RawBlock, "#notice", div.content)
  elseif is("caption-above") or is("caption-below") then
    return around(pandoc.RawBlock, "#caption(sticky: " .. tostring(is("caption-above")) .. ")", div.content)
  elseif is("note") then
    return around(pandoc.RawBlock, "#caption", div.content)
  elseif is("float") then
    local breakable = false -- A caption or a note stays with its figure or its short table.
    div:walk({ Table = function(element) breakable = is_long(element) end })
    return around(pandoc.RawBlock, "#float(" .. tostring(breakable) .. ")", { div })
  end
end
