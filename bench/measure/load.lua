-- wrk's side of wrk.ts, which gives the arguments and reads the line that done() prints.

local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

local function read(name)
  local file = assert(io.open(name, "rb"))
  local text = file:read("*a")
  file:close()
  return text
end

function init(args)
  local method, folder, extent, scrutiny, cache_status = args[1], args[2], args[3], args[4], args[5]
  local body = read(folder .. "/body")
  wrk.method = method
  wrk.body = #body > 0 and body or nil
  wrong = 0

  local requests, sent = {}, 0
  for path in io.lines(folder .. "/paths") do
    wrk.path = path
    table.insert(requests, wrk.format())
  end

  -- wrk calls into Lua only for the hooks that exist, so a hot run defines none.
  if #requests > 1 then
    request = function()
      sent = sent + 1
      return requests[sent % #requests + 1]
    end
  end

  if extent == "once" then
    local begun = 0
    -- A connection cannot be closed from here, only kept waiting.
    delay = function()
      begun = begun + 1
      return begun <= #requests and 0 or 3600000
    end
  end

  if scrutiny == "each" then
    local answered = 0
    response = function(status, headers)
      local told = headers["Cache-Status"] or headers["cache-status"] or ""
      if status < 200 or status > 299 or not told:find(cache_status, 1, true) then
        wrong = wrong + 1
      end
      answered = answered + 1
      if extent == "once" and answered == #requests then
        wrk.thread:stop()
        print("all answered")
        io.stdout:flush()
      end
    end
  end
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format(
    '{"requests":%d,"bytes":%d,"microseconds":%d,"p99":%d,"wrong":%d,"socketErrors":%d}',
    summary.requests, summary.bytes, summary.duration, latency:percentile(99),
    math.max(errors.status, threads[1]:get("wrong")),
    errors.connect + errors.read + errors.write + errors.timeout
  ))
end
