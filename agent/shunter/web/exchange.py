"""What other systems exchange with the agent: TAF TSI in, spreadsheets out, and the schemas."""

import asyncio

from aiohttp import web

from shunter.formats import export, limits, schemas
from shunter.formats.taf import decode_taf
from shunter.web.context import Problem, answer, plan_of, revisions_of, state_of, submit
from shunter_models.yard.plan import Plan
from shunter_models.yard.values import one_of, shown

routes = web.RouteTableDef()


@routes.post("/yards/{yard:[^/]+}/taf")
async def post_taf(request: web.Request) -> web.Response:
    await revisions_of(request)
    if len(body := await request.read()) > limits.XML_BYTES:
        raise Problem(413, f"the XML is too large; the limit is {limits.XML_BYTES} bytes")
    return await submit(request, await asyncio.to_thread(decode_taf, body, request.charset))


@routes.get("/yards/{yard:[^/]+}/plan.csv")
@routes.get("/yards/{yard:[^/]+}/plan.xlsx")
async def export_plan(request: web.Request) -> web.Response:
    kind = request.path.rpartition(".")[2]
    revision, state = await plan_of(request), await state_of(request)
    body = await asyncio.to_thread(lambda: export.plan_bytes(state.yard, Plan.model_validate_json(revision.body), kind))
    headers = {"Content-Disposition": f'attachment; filename="plan-{revision.number}.{kind}"'}
    charset = "utf-8" if kind == "csv" else None
    return web.Response(body=body, content_type=export.MEDIA_TYPES[kind], charset=charset, headers=headers)


@routes.get("/openapi.json")
@routes.get("/asyncapi.json")
@routes.get("/schemas/{name}.json")
async def get_schema(request: web.Request) -> web.Response:
    name = request.match_info.get("name") or request.path.removeprefix("/").removesuffix(".json")
    if name not in schemas.NAMES:
        raise Problem(404, f"there is no schema {shown(name)}; {one_of(name[:200], schemas.NAMES)}")
    return answer(await asyncio.to_thread(schemas.document, name))
